"""The latest view of a store, as a function."""

import functools
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from seafront.given_times import GivenTime, utc_time
from seafront.products.latest_view import ViewInputs, write_latest
from seafront.queries.daily_sst import DailySst, days_until, solar_time
from seafront.queries.fronts import FrontMemory
from seafront.queries.named_fronts import named_fronts_on
from seafront.queries.selection import region_of
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.store.opening import open_store, volume_at
from storage.store.recent import latest_observation
from storage.volumes.atomic import replacing
from storage.volumes.volume import Volume
from storage.writers.discovery import timestamp


def latest(
    store: str | PathLike[str],
    output: str | PathLike[str],
    *,
    days: float | None = None,
    at: GivenTime | None = None,
    settings: Settings | None = None,
    png: bool = False,
) -> dict[str, Any]:
    """Write the estimate of the sea at one time, with its error and fronts, and the measurements of the `days` before.

    `at` is the store's latest observation by default, and is in UTC unless it has a zone. The view covers the setting
    `maps.region`, or else the store's area. `<output>.geojson` has the front lines, and `png` adds `<output>-sst.png`,
    `-error.png`, `-measured.png` and `-age.png`. Returns `at`, the numbers of `granules`, measured `cells` and
    `front_lines`, and the `oldest_hours` of any measurement. `analysis` is true if those days have only another
    producer's analysis, which then gives the estimate.
    """
    settings, path, volume = settings or Settings(), Path(output), open_store(volume_at(str(store)))
    parameters = settings.latest if days is None else replace(settings.latest, days=days)
    at = latest_observation(volume, None) if at is None else utc_time(at)
    if at is None:
        raise InputError(volume.uri(), "holds no gridded granule with clear SST")
    inputs = ViewInputs.of(volume, at, region_of(volume, settings), parameters)
    follow = functools.partial(FrontMemory(volume).with_past, day=at.date())
    with replacing(path) as partial, replacing(path.with_name(f"{path.stem}.geojson")) as lines:
        view = write_latest(inputs, partial, lines, settings, follow) if inputs.granules else None
        if view is None or not (view.cells or inputs.is_analysis):
            period = f"in the {parameters.days:g} day(s) before {timestamp(at)}"
            raise InputError(volume.uri(), f"holds no clear look {'at that region ' * bool(inputs.region)}{period}")
    if png:
        from seafront.products.pictures import draw
        from storage.maps.products import latest_maps

        named = functools.partial(named_fronts_of_view, volume, at, settings)
        draw(latest_maps, path, path.with_name(path.stem), settings, path.with_name(f"{path.stem}.geojson"), named)
    counts = {"granules": len(inputs.granules), "cells": view.cells, "front_lines": view.front_lines}
    return {"at": timestamp(at), **counts, "oldest_hours": view.oldest_hours, "analysis": inputs.is_analysis}


def named_fronts_of_view(volume: Volume, at: datetime, settings: Settings) -> list[dict[str, Any]]:
    """The GeoJSON features of the named fronts that the chart of a view shows: those of its local date."""
    sea = DailySst(volume)
    bounds = sea.bounds(days_until(at.date(), 2))
    day = (solar_time(at, bounds) if bounds else at).date()
    return list(named_fronts_on(sea, day, settings)["features"])
