"""An animation of a store's nights, or of any stack of maps."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import xarray
from PIL import Image

from processors.arrays import Field, as_field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, bounds_of_box
from processors.l3s.night import Night, Part
from seafront.given_times import GivenTime
from seafront.outputs import writing
from seafront.queries.baseline import Baseline, GivenBaseline
from seafront.queries.stored_nights import GivenArea, Location, Progress, StoredNights
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.maps.gif import write_gif
from storage.maps.layers import LAYERS, Layer
from storage.maps.products import image_map
from storage.readers.products.reader import ANOMALY

MOST_FRAMES = 1000
_MOST_SIDE_PX, _FRAMES_FOR_THE_SCALE = 1000, 40


class _Frame(NamedTuple):
    caption: str
    read: Callable[[], Field]
    """Gives its image in kelvin, north first."""


def animate(
    maps: Location | xarray.DataArray,
    output: Location,
    *,
    start: GivenTime | None = None,
    end: GivenTime | None = None,
    area: GivenArea | None = None,
    part: Part = "all",
    every: int = 1,
    against: GivenBaseline | None = None,
    variable: str | None = None,
    frames_per_second: float = 3,
    settings: Settings | None = None,
    progress: Progress = iter,
) -> int:
    """Write a GIF of a store's nights from `start` to `end`, or of `every` so many, and return the number of frames.

    All frames have one scale, which is the setting `chart.range` or else fits the period. `against` and `variable` show
    anomalies, as for `anomaly`. In place of a store, `maps` may be an array in kelvin on time, lat and lon, such as the
    SST of `mean(by="month")`.
    """
    if every < 1 or not 0.1 <= frames_per_second <= 50:
        raise ValueError("every must be 1 or more, and frames_per_second from 0.1 to 50")
    options, baseline = (settings or Settings()).chart, None if against is None else Baseline.open(against, variable)
    if isinstance(maps, xarray.DataArray):
        if baseline or (start, end, area) != (None, None, None):
            raise ValueError("start, end, area and against are only for a store; select from the array instead")
        (frames, bounds), is_anomaly = _of_array(maps[{"time": slice(None, None, every)}]), maps.name == ANOMALY
    else:
        nights = StoredNights.of(maps, part)
        (frames, bounds), is_anomaly = (
            _of_nights(nights, nights.between(start, end)[::every], area, baseline),
            bool(baseline),
        )
    if len(frames) > MOST_FRAMES:
        cause = f"{len(frames):,} frames are more than the limit of {MOST_FRAMES:,}; give --every or a shorter period"
        raise InputError("the request", cause)
    layer = LAYERS["anomaly" if is_anomaly else "sst"].in_degrees(options.units)
    layer = layer.between(*options.range) if options.range else layer if is_anomaly else _fitted(layer, frames)
    subject = layer.title + (f", against {baseline.name}" if baseline else "")

    def pictures(path: Path) -> Iterator[Image.Image]:
        for frame in progress(frames):
            image_map(frame.read(), bounds, layer, frame.caption, subject, options).save(path)
            with Image.open(path) as picture:
                yield picture

    inputs = [against] if isinstance(against, str | Path) else []
    with writing(Path(output), inputs) as partial, TemporaryDirectory(prefix="seafront-") as scratch:
        write_gif(partial, pictures(Path(scratch, "frame.png")), layer, round(1000 / frames_per_second))
    return len(frames)


def _of_nights(
    nights: StoredNights, days: Sequence[date], area: GivenArea | None, baseline: Baseline | None
) -> tuple[list[_Frame], Bounds]:
    box = nights.box(days, area)
    stride = -(-max(box.shape) // _MOST_SIDE_PX)
    at = Axes(box.lat[stride // 2 :: stride], box.lon[stride // 2 :: stride])

    def frame(day: date) -> _Frame:
        def read() -> Field:
            sst = nights.sst(day, box, at)
            return sst - baseline.at(day, at) if baseline else sst

        origin = nights.origin(day)
        parts = (
            Night(day, nights.part).title.capitalize(),
            "analysis, not measured" * origin.analysis,
            "SIMULATED" * origin.simulated,
        )
        return _Frame("  ·  ".join(filter(None, parts)), read)

    return [frame(day) for day in days], bounds_of_box(box)


def _of_array(maps: xarray.DataArray) -> tuple[list[_Frame], Bounds]:
    maps = maps.transpose("time", "lat", "lon").sortby("lat", ascending=False).sortby("lon")
    bounds, stride = Axes(maps.lat.values, maps.lon.values).bounds, -(-max(maps.shape[1:]) // _MOST_SIDE_PX)

    def frame(image: xarray.DataArray) -> _Frame:
        day, is_analysis = str(image.time.dt.strftime("%Y-%m-%d").item()), bool(image.coords.get("analysis", False))
        return _Frame(
            day + "  ·  analysis, not measured" * is_analysis, lambda: as_field(image[::stride, ::stride].values)
        )

    return [frame(image) for image in maps], bounds


def _fitted(layer: Layer, frames: Sequence[_Frame]) -> Layer:
    """A layer with limits around the values of frames from all through the period."""
    chosen = np.unique(np.linspace(0, len(frames) - 1, _FRAMES_FOR_THE_SCALE).round().astype(int))
    return layer.fitted_to(
        layer.in_units(np.concatenate([frames[index].read().ravel()[::7].copy() for index in chosen]))
    )
