"""The real passes, frames and days off Cape Hatteras as looks, and the latest view of any looks."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import xarray

from benchmarks.real_data import DATA, gulf_stream_series, real_file
from processors.arrays import Field, Mask, as_field
from processors.geometry.tiles import CELL_DEGREES, SST, Box, Patch, mosaic, spanning
from processors.l3s.looks import Look, join_passes
from processors.latest.batches import Batch, plan_batches
from processors.latest.view import LatestView, Scope, latest_view
from processors.scene import Origin
from seafront.products.l3s import GriddedGranule
from seafront.settings.model import Settings
from storage.maps.coastlines import land_in, near_land
from storage.readers.file_source import open_source


@cache
def hatteras_passes() -> list[Look]:
    """The VIIRS passes on one box, oldest first."""
    granules = []
    for path in sorted((DATA / "l3u" / "hatteras").glob("*.nc")):
        with open_source(path, Settings().read) as source:
            granules.append(GriddedGranule.of(source, Settings()))
    box = spanning([patch.box for granule in granules for patch in granule.patches])
    looks = (Look(granule.origin, mosaic(granule.patches, box)).graded() for granule in granules)
    return sorted(join_passes(looks, within=timedelta(minutes=20)), key=lambda look: look.origin.start)


def goes_frames() -> list[Look]:
    """The hourly frames of GOES-19, on the passes' box."""
    box = hatteras_passes()[0].patch.box
    with xarray.open_dataset(real_file("geostationary/goes19_*")) as frames:
        sst = frames[SST].reindex(lat=box.lat, lon=box.lon, method="nearest", tolerance=CELL_DEGREES) + 273.15
        times = [datetime.fromisoformat(f"{time}Z") for time in sst["time"].values.astype("datetime64[s]")]
        return [look_of("GOES19", "ABI", time, box, image) for time, image in zip(times, sst.values, strict=True)]


def series_day(index: int) -> Look:
    """A day of NOAA's daily composite as one look."""
    series = gulf_stream_series("L3S")
    corner = (int(degrees / CELL_DEGREES) for degrees in (90 - series.lat[0], series.lon[0] + 180))
    box = Box(next(corner), next(corner), len(series.lat), len(series.lon))
    return look_of("N20", "VIIRS", series.times[index], box, series.sst[index])


def look_of(platform: str, sensor: str, time: datetime, box: Box, sst: Field) -> Look:
    layers = {SST: as_field(sst), "sst_dtime": as_field(sst * 0), "l2p_flags": as_field(sst * 0)}
    return Look(Origin(platform, sensor, "L3U", time, time), Patch(box, layers)).graded()


def view_of(looks: Sequence[Look], *, land: Mask | None = None, reference: Field | None = None) -> LatestView:
    """The view of graded looks on one box, at the time of the last cell. Without `land`, the coast is the real one."""
    box, named = looks[0].patch.box, {f"{index:03}": look for index, look in enumerate(looks)}
    at = datetime.fromtimestamp(max(np.fmax.reduce(look.time_s, axis=None, initial=0) for look in looks), UTC)
    origins = {name: look.origin for name, look in named.items()}
    plan, separate_from_s = plan_batches(origins, float(box.lon.mean()), timedelta(0))
    batches = (Batch([named[name] for names in passes for name in names], separate_from_s) for passes in plan)
    scope = (
        Scope(box, at, land_in(box), near_land, reference) if land is None else Scope(box, at, land, None, reference)
    )
    view = latest_view(batches, scope)
    assert view is not None
    return view
