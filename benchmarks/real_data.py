"""Where the real satellite files are, and the two daily Gulf Stream series among them."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np

from processors.arrays import Field, Mask, as_field

DATA = Path(os.environ.get("SEAFRONT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Series:
    """Daily SST on one grid, as (days, rows, columns)."""

    times: list[datetime]
    lat: Field
    lon: Field
    sst: Field
    clipped: Mask
    """The series was decoded from colour images, whose scale these cells ran off."""


def real_file(pattern: str) -> Path:
    """The first real file that matches a glob pattern. It exits with advice if there is none."""
    found = sorted(DATA.glob(pattern))
    if not found:
        raise SystemExit(f"{DATA / pattern}: not found; set SEAFRONT_TEST_DATA to the folder of real files")
    return found[0]


@cache
def gulf_stream_series(product: str) -> Series:
    """Read a Gulf Stream series: NOAA's daily "L3S", or its gap-free "Blended" analysis."""
    with netCDF4.Dataset(real_file(f"series/*{product}*")) as dataset:
        epoch = datetime(1981, 1, 1, tzinfo=UTC)
        return Series(
            times=[epoch + timedelta(seconds=int(seconds)) for seconds in dataset["time"][:]],
            lat=np.array(dataset["lat"][:], float),
            lon=np.array(dataset["lon"][:], float),
            sst=as_field(dataset["sea_surface_temperature"][:].filled(np.nan)),
            clipped=np.ma.filled(dataset["clipped"][:], 0) != 0,
        )
