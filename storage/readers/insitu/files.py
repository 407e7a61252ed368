"""Read a file of measurements, whichever kind it is."""

import gzip
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from processors.geometry.sphere import wrap_degrees
from processors.matchup.measurements import SEA_RANGE_K, Measurements
from storage.errors import FormatError, InputError
from storage.readers.insitu.iquam import read_iquam
from storage.readers.insitu.options import InSituOptions
from storage.readers.insitu.table import read_table

_NETCDF, _GZIP, _WORKBOOKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), b"\x1f\x8b", (b"PK\x03", b"\xd0\xcf\x11")


@dataclass(frozen=True)
class InSituFile:
    """A file's usable measurements, and how many of its rows gave none."""

    measurements: Measurements
    left_out: int


def read_in_situ(path: Path, options: InSituOptions) -> InSituFile:
    """Read an iQuam file or a table, told apart by their content. What is wrong with it is raised as `InputError`."""
    try:
        rows = _rows_in(path, options)
    except FormatError as error:
        raise InputError(path, str(error)) from error
    except (OSError, EOFError, RuntimeError, zlib.error) as error:
        raise InputError(path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from error
    placed = np.isfinite(rows.time_s) & (np.abs(rows.lat) <= 90) & (np.abs(rows.lon) <= 360)
    usable = rows[placed & (rows.sst >= SEA_RANGE_K[0]) & (rows.sst <= SEA_RANGE_K[1])]
    if not len(usable):
        raise InputError(path, f"none of its {len(rows):,} row(s) has a usable time, position and sea temperature")
    wrapped = Measurements(usable.time_s, usable.lat, wrap_degrees(usable.lon), usable.sst, usable.platform)
    return InSituFile(wrapped, len(rows) - len(usable))


def _rows_in(path: Path, options: InSituOptions) -> Measurements:
    """Every row, with NaN for what is missing or is not to be used."""
    with path.open("rb") as file:
        start = file.read(4)
        if start.startswith(_WORKBOOKS):
            raise FormatError("is a workbook or an archive; save the table as CSV")
        if start.startswith(_NETCDF):
            return read_iquam(path, options)
        data = start + file.read()
    return read_table(gzip.decompress(data) if start.startswith(_GZIP) else data, options)
