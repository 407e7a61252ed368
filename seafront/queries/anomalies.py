"""How much warmer or colder than usual the sea is, on one night or in the latest view."""

from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import xarray

from processors.arrays import Field, keep_where
from processors.geometry.axes import Axes
from processors.geometry.regions import Area
from processors.geometry.tiles import SST
from processors.l3s.night import Night, Part
from processors.scene import Origin
from seafront.given_times import GivenTime, utc_time
from seafront.queries.baseline import Baseline, GivenBaseline
from seafront.queries.latest import latest
from seafront.queries.stored_nights import GivenArea, Location, StoredNights
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.netcdf.variables import ANOMALY_VARIABLES
from storage.readers.products.netcdf import open_product
from storage.readers.products.reader import ANOMALY, ERROR, FILLED, VALUE
from storage.volumes.folder import Folder
from storage.writers.datasets import check_size, grid_dataset, time_steps
from storage.writers.discovery import discovery_attributes, timestamp


class _Sea(NamedTuple):
    """The SST of one time, with what says how far it can be trusted."""

    time: datetime
    origin: Origin
    axes: Axes
    images: dict[str, Field]
    is_estimate: bool
    attributes: dict[str, str]


def anomaly(
    store: Location,
    against: GivenBaseline,
    *,
    night: GivenTime | None = None,
    area: GivenArea | None = None,
    part: Part = "all",
    variable: str | None = None,
    settings: Settings | None = None,
) -> xarray.Dataset:
    """Return a night's SST less a baseline's, or without a `night` that of the view that `latest` makes.

    `against` is a result of `mean`, or any climatology on a grid of latitude and longitude, as a file, a data set or an
    array. If it has days, weeks, months or seasons, the date's own is taken. `variable` names its SST, where that is
    not clear. `area` and `part` are as for `open_store`.
    """
    settings, baseline = settings or Settings(), Baseline.open(against, variable)
    sea = (
        _view(store, area, settings)
        if night is None
        else _night(StoredNights.of(store, part), utc_time(night).date(), area)
    )
    sst, usual = sea.images[SST], baseline.at(sea.time.date(), sea.axes)
    if not np.isfinite(sst - usual).any():
        raise InputError(baseline.name, f"has no value for {sea.time.date()} at any place where the store has an SST")
    estimated = keep_where(np.isfinite(sst), np.full(sst.shape, sea.is_estimate, np.float32))
    images = {ANOMALY: sst - usual, "baseline_sst": usual, "estimated": estimated, **sea.images}
    attributes = discovery_attributes(
        title="Anomaly of the sea surface temperature",
        summary=f"The SST less that of {baseline.name} for the same time of year.",
        references=f"The baseline is {baseline.name}: {baseline.attributes.get('title', 'it has no title')}.",
        level="L4" if sea.is_estimate else "L3",
        origins=[sea.origin],
        provenance=settings.provenance([*sea.attributes.values(), baseline.name]),
    )
    attributes |= sea.attributes | {"seafront_baseline": baseline.name}
    times = time_steps(np.array([round(sea.time.timestamp())], "datetime64[s]"), "reference time")
    stacked = {name: image[None] for name, image in images.items()}
    return grid_dataset(sea.axes, stacked, ANOMALY_VARIABLES, attributes, times)


def _night(nights: StoredNights, day: date, area: GivenArea | None) -> _Sea:
    box, origin = nights.box(nights.between(day, day), area), nights.origin(day)
    check_size(1, box.shape, "give a smaller --region")
    time, images = Night(day).reference_time, {SST: nights.sst(day, box)}
    return _Sea(time, origin, Axes(box.lat, box.lon), images, origin.analysis, {"night": nights.name(day)})


def _view(store: Location, area: GivenArea | None, settings: Settings) -> _Sea:
    if area is not None:
        maps = settings.maps.model_copy(update={"region": str(Area.parse(area))})
        settings = settings.model_copy(update={"maps": maps})
    with TemporaryDirectory(prefix="seafront-") as scratch:
        at = utc_time(latest(store, Path(scratch, "latest.nc"), settings=settings)["at"])
        with open_product(Folder(Path(scratch)), "latest.nc") as view:
            images = {SST: view.read(VALUE), "analysis_error": view.read(ERROR), FILLED: view.read(FILLED)}
            return _Sea(at, view.origins[-1], view.axes, images, True, {"at": timestamp(at)})
