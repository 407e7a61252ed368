"""Compare a store's products with temperatures measured in the water."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any

from processors.geometry.footprint import Bounds
from processors.matchup.measurements import Measurements
from processors.matchup.pairing import Pair, PairingLimits
from processors.matchup.statistics import differences_by_kind
from seafront.given_times import GivenTime, utc_time
from seafront.queries.selection import Selection
from seafront.reports.pairs import find_pairs
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.readers.insitu.files import read_in_situ
from storage.readers.insitu.options import InSituOptions
from storage.store.opening import open_store, volume_at
from storage.store.products import L3S, MASKED, UNMASKED
from storage.volumes.atomic import replacing
from storage.writers.discovery import timestamp
from storage.writers.spreadsheet import as_text

Location = str | PathLike[str]
# A product's name has a date within this of any of its cells.
_DATE_MARGIN = timedelta(days=2)


def matchup(
    store: Location,
    insitu: Location | Iterable[Location],
    *,
    plot: Location | None = None,
    pairs: Location | None = None,
    first: GivenTime = date.min,
    last: GivenTime = date.max,
    max_km: float = PairingLimits.max_km,
    max_minutes: float = PairingLimits.max_minutes,
    settings: Settings | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Pair a store's products with tables or netCDF files of measurements, and return the `statistics`.

    They are of the product less the measurement, in kelvin, for each product, by day and night, and by kind of cell.
    `plot` names a PNG file for their histograms, and `pairs` a CSV file for every pair. `first`, `last` and the setting
    `maps.region` choose among the products.

    A file may need `columns` (headings by role, such as `{"sst": "T1"}`), `units` ("C", "F" or "K"), `date_order`
    ("dmy" or "mdy"), `timezone` or `position` (a station's latitude and longitude). `max_depth_m`, `good_flags` and
    iQuam's `platform_types` choose among the measurements. In the result, `left_out_by_cause` counts the rest, and
    `notes` says how each file was read.
    """
    limits, options = PairingLimits(max_km=max_km, max_minutes=max_minutes), InSituOptions(**reading)
    volume, region = open_store(volume_at(str(store))), (settings or Settings()).maps.bounds
    paths = [Path(insitu)] if isinstance(insitu, str | PathLike) else list(map(Path, insitu))
    for output in filter(None, (plot, pairs)):
        if Path(output).resolve() in map(Path.resolve, paths):
            raise InputError(Path(output), "is an input; choose another name for the output")
    read = read_in_situ(paths, options)
    measurements = read.measurements
    start, end = (datetime.fromtimestamp(seconds, UTC) for seconds in measurements.time_s[[0, -1]])

    first, last = utc_time(first).date(), utc_time(last).date()
    period = max(first, start.date() - _DATE_MARGIN), min(last, end.date() + _DATE_MARGIN)
    selection = Selection(volume, region, *period)
    found = find_pairs(selection, _within(region, measurements), limits)
    if not found:
        raise InputError(
            volume.uri(),
            f"has no cell within {max_km:g} km and {max_minutes:g} minutes of the {len(measurements):,} measurement(s) "
            f"from {timestamp(start)} to {timestamp(end)}",
        )
    groups, simulated = list(differences_by_kind(found)), _is_simulated(selection)
    if plot:
        from storage.maps.matchup import draw_matchup

        caption = f"Products less in situ SST, within {max_km:g} km and {max_minutes:g} minutes"
        with replacing(Path(plot)) as partial:
            draw_matchup(partial, groups, caption=caption + "  ·  SIMULATED" * simulated)
    if pairs:
        with replacing(Path(pairs)) as partial:
            _write_pairs(partial, found)
    return {
        "measurements": len(measurements),
        "left_out": read.left_out,
        "left_out_by_cause": dict(read.left_out_by_cause),
        "notes": list(read.notes),
        "max_depth_m": options.max_depth_m,
        **asdict(limits),
        "simulated": simulated,
        "statistics": [
            {"product": group.product, "daynight": group.daynight, "cells": group.cells, **group.statistics()}
            for group in groups
        ],
    }


def _within(region: Bounds | None, measurements: Measurements) -> Measurements:
    if region is None:
        return measurements
    in_longitude = (measurements.lon - region.west) % 360 <= region.east - region.west
    return measurements[in_longitude & (measurements.lat >= region.south) & (measurements.lat <= region.north)]


def _is_simulated(selection: Selection) -> bool:
    granules = (*selection.products(MASKED), *selection.products(UNMASKED))
    return any(each.facts.simulated for each in granules) or any(x.facts.simulated for x in selection.products(L3S))


def _write_pairs(path: Path, pairs: Mapping[str, Sequence[Pair]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["product", "platform", "time", *Pair._fields[2:]])
        for product, found in pairs.items():
            for platform, time_s, *rest in sorted(found, key=lambda pair: pair.time_s):
                values = (_rounded(value) if isinstance(value, float) else value for value in rest)
                writer.writerow([product, as_text(platform), timestamp(datetime.fromtimestamp(time_s, UTC)), *values])


def _rounded(value: float) -> float | str:
    return round(value, 4) if math.isfinite(value) else ""
