"""Read files of measurements, whichever kind each is, and keep the rows that stand for the sea's surface."""

import gzip
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from processors.geometry.sphere import wrap_degrees
from processors.matchup.measurements import SEA_RANGE_K, Measurements
from storage.errors import FormatError, InputError, one_line
from storage.netcdf.container import open_netcdf, plain_netcdf
from storage.readers.insitu.headings import Roles
from storage.readers.insitu.netcdf import netcdf_columns
from storage.readers.insitu.options import InSituOptions
from storage.readers.insitu.platforms import is_one_track
from storage.readers.insitu.reports import reports_from
from storage.readers.insitu.text import text_columns
from storage.readers.options import ReadOptions

_NETCDF, _GZIP, _WORKBOOKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), b"\x1f\x8b", (b"PK\x03", b"\xd0\xcf\x11")
_COLUMNS = [field.name for field in fields(Measurements)]
_ONE_REPORT = ["time_s", "platform", "lat", "lon"]
LAST_S = 4.1e9
_AGREEMENT_K = 0.5
_ADVICE = {
    "of another type of platform": "choose types with --platform-type",
    "flagged": "choose flags with --good-flag",
    "too deep": "see --max-depth",
    "contradicted at the same time and place": "name what tells them apart, with --column depth= or variable=",
}


@dataclass(frozen=True)
class InSitu:
    """The usable measurements of some files, in order of time, and an account of the rest."""

    measurements: Measurements
    left_out_by_cause: Mapping[str, int]
    notes: Sequence[str]
    """How the files were read. Each starts with the name of a file."""

    @property
    def left_out(self) -> int:
        """How many rows gave no measurement."""
        return sum(self.left_out_by_cause.values())


def read_in_situ(paths: Path | Sequence[Path], options: InSituOptions) -> InSitu:
    """Read tables and netCDF files, told apart by their content. What is wrong with one is raised as `InputError`.

    Of the good temperatures that a platform reports for one time and place, the shallowest is kept.
    """
    paths = [paths] if isinstance(paths, Path) else paths
    left_out, parts, noted = Counter[str](), [], dict[str, list[Path]]()
    for path in paths:
        notes: list[str] = []
        parts.append(_named(_usable(_reports_in(path, options, notes), options, left_out), path, notes))
        for note in notes:
            noted.setdefault(note, []).append(path)
    kept = _shallowest(pd.concat(parts, ignore_index=True), left_out)
    if not len(kept):
        causes = (
            f"{count:,} {cause}" + f" ({_ADVICE.get(cause)})" * (cause in _ADVICE)
            for cause, count in (+left_out).items()
        )
        how = "".join(f"; {note}" for note in list(noted)[:1])
        raise InputError(
            _some(paths),
            f"none of its {left_out.total():,} row(s) is usable: {', '.join(causes) or 'it is empty'}{how}",
        )
    columns = (kept[name].to_numpy(str if name == "platform" else float) for name in _COLUMNS)
    return InSitu(Measurements(*columns), +left_out, [one_line(f"{_some(of)}: {note}") for note, of in noted.items()])


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Raise whatever goes wrong in reading a table as an `InputError` that names it."""
    try:
        yield
    except FormatError as error:
        raise InputError(path, str(error)) from error
    except (OSError, EOFError, RuntimeError, zlib.error) as error:
        raise InputError(path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from error


def _reports_in(path: Path, options: InSituOptions, notes: list[str]) -> pd.DataFrame:
    def reports(roles: Roles) -> pd.DataFrame:
        absent = [name for role, name in options.columns.items() if name and not roles.called(name)]
        notes.extend(f"has no column {name!r}" for name in absent if "variable" not in roles)
        return reports_from(roles, options, notes)

    with naming(path):
        if (data := text_in(path)) is not None:
            return reports(text_columns(data, options))
        with plain_netcdf(path, ReadOptions.max_file_bytes) as plain, open_netcdf(plain) as dataset:
            return reports(netcdf_columns(dataset, options, notes))


def text_in(path: Path) -> bytes | None:
    """A file's bytes, decompressed, or None if it is netCDF."""
    with path.open("rb") as stored:
        file = gzip.GzipFile(fileobj=stored) if stored.peek(2).startswith(_GZIP) else stored
        start = file.read(4)
        if start.startswith(_WORKBOOKS):
            raise FormatError("is a workbook or an archive; save the table as CSV")
        return None if start.startswith(_NETCDF) else start + file.read()


def _usable(reports: pd.DataFrame, options: InSituOptions, left_out: Counter[str]) -> pd.DataFrame:
    """The good reports from near the surface. Each of the others is counted under its first cause."""
    placed = reports["time_s"].between(0, LAST_S) & (reports["lat"].abs() <= 90) & (reports["lon"].abs() <= 360)
    # A level of a profile that has lost its depth could be any of them.
    unplaced = reports["depth_m"].isna()
    if unplaced.any() and not unplaced.all():
        unplaced &= reports.groupby(_ONE_REPORT, observed=True)["depth_m"].transform("count") > 0
    causes = {
        "of another variable": reports["other_variable"],
        "of another type of platform": reports["other_type"],
        "with a missing or impossible value": ~(placed & reports["sst"].between(*SEA_RANGE_K)),
        "flagged": reports["flagged"],
        "too deep": reports["depth_m"] > options.max_depth_m,
        "with no depth": unplaced & ~reports["depth_m"].isna().all(),
    }
    kept = np.ones(len(reports), bool)
    for cause, rows in causes.items():
        left_out[cause] += int((kept & rows).sum())
        kept &= ~rows.to_numpy(bool)
    usable = reports.loc[kept, _COLUMNS]
    return usable.assign(lon=wrap_degrees(usable["lon"].to_numpy()), platform=usable["platform"].astype(object))


def _named(reports: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """Give the file's name to reports that name no platform and lie along one track, and say what was done."""
    unnamed = reports["platform"] == ""
    if not unnamed.any():
        return reports
    if is_one_track(reports[unnamed]):
        notes.append("rows that name no platform lie along one track, so they count as one platform")
        return reports.assign(platform=reports["platform"].mask(unnamed, str(path)))
    notes.append("rows that name no platform are told apart by position; if some move, give --column platform=HEADING")
    return reports


def _shallowest(reports: pd.DataFrame, left_out: Counter[str]) -> pd.DataFrame:
    """The top row of each report, in order of time. Rows that disagree with no depth between them are all dropped."""
    reports = reports.sort_values([*_ONE_REPORT, "depth_m"], kind="stable", ignore_index=True)
    is_first = ~reports.duplicated(_ONE_REPORT)
    report, depth_m = is_first.cumsum(), reports["depth_m"].fillna(np.inf)
    on_top = depth_m == depth_m.groupby(report).transform("min")
    tops = reports["sst"].where(on_top).groupby(report)
    disagrees = tops.transform("max") - tops.transform("min") > _AGREEMENT_K
    left_out["under a shallower one"] += int((~on_top).sum())
    left_out["contradicted at the same time and place"] += int((on_top & disagrees).sum())
    left_out["repeated"] += int((on_top & ~disagrees & ~is_first).sum())
    return reports[is_first & ~disagrees]


def _some(paths: Sequence[Path]) -> str:
    return f"{paths[0]}" + f" and {len(paths) - 1:,} more" * (len(paths) > 1)
