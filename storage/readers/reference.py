"""Reference SST from a Level 4 analysis: one file, or the nearest day in a folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.tiles import shortest_run
from processors.kernels.neighbourhood import box_mean
from storage.errors import FormatError, InputError
from storage.readers.cutouts import Cutout, spans_globe
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.readers.source import Source

MAX_AGE = timedelta(days=7)
"""For a file chosen from a folder. One that is named outright is used whatever its date."""
_COASTAL_FILL_CELLS = 4


@dataclass(frozen=True)
class Analysis:
    """One time step of a Level 4 file."""

    path: Path
    step: int
    time: datetime


def nearest_analysis(location: Path, time: datetime) -> Analysis | None:
    """The analysis nearest to a time, in a file or under a folder, or None."""
    if not location.is_dir():
        candidates = list(_analyses_in(location, 0))
    else:
        candidates = [analysis for analysis in _analyses_under(location) if abs(analysis.time - time) <= MAX_AGE]
    return min(candidates, key=lambda analysis: (abs(analysis.time - time), analysis.path), default=None)


def reference_at(at_lat: Field, at_lon: Field, analysis: Analysis) -> Field:
    """Interpolate an analysis to some positions, with NaN where it does not reach."""
    reference = np.full(at_lat.shape, np.nan, np.float32)
    with open_source(analysis.path, ReadOptions()) as source:
        lat, lon = source.positions(Cutout.whole(source.shape))
        rows, columns = _index_along(lat, at_lat), _column_along(lon, at_lon)
        inside = np.isfinite(rows) & np.isfinite(columns)
        if inside.any():
            reference[inside] = _sample(source, analysis.step, rows[inside], columns[inside], spans_globe(lon))
    return reference


def _analyses_under(folder: Path) -> Iterator[Analysis]:
    for path in sorted(folder.rglob("*")):
        try:
            yield from _analyses_in(path, path.stat().st_mtime_ns)
        except (InputError, FileNotFoundError):
            continue  # a checksum, or a download in progress


@lru_cache(maxsize=4096)
def _analyses_in(path: Path, _modified: int) -> tuple[Analysis, ...]:
    with open_source(path, ReadOptions()) as source:
        if source.is_swath or source.quantity != "sst":
            raise FormatError("is not a gridded SST analysis, so it cannot be the reference")
        return tuple(Analysis(path, step, source.middle(step)) for step in range(source.steps))


def _index_along(axis: Field, places: Field) -> Field:
    order = np.argsort(axis)
    return as_field(np.interp(places, axis[order], order, left=np.nan, right=np.nan))


def _column_along(lon: Field, places: Field) -> Field:
    if spans_globe(lon):
        lon = np.append(lon, lon[0] + 360 * np.sign(lon[-1] - lon[0]))
    return _index_along(lon, (places - lon.min()) % 360 + lon.min())


def _sample(source: Source, step: int, rows: Field, columns: Field, wraps: bool) -> Field:
    height, width = source.shape
    used = np.zeros(width, bool)
    used[columns.astype(np.int32) % width] = True
    left, count = shortest_run(used, circular=wraps)
    margin = _COASTAL_FILL_CELLS + 1
    top, bottom = max(0, int(rows.min()) - margin), min(height, int(rows.max()) + margin + 1)
    west, east = left - margin, left + count + margin
    if not wraps:
        west, east = max(west, 0), min(east, width)
    sst = source.values(Cutout(range(top, bottom), range(west, east), step))
    columns = (columns - left) % width + (left - west)
    from scipy import ndimage  # slow to import, and most granules bring their own reference

    return as_field(ndimage.map_coordinates(_toward_the_coast(sst), [rows - top, columns], order=1, mode="nearest"))


def _toward_the_coast(sst: Field) -> Field:
    """Extend an analysis toward the shore. It stops a cell or two short, just where water wells up."""
    for _ in range(_COASTAL_FILL_CELLS):
        sst = np.where(np.isnan(sst), box_mean(sst, 3), sst)
    return sst
