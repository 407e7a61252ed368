"""Whether the simulator's sea has as much fine structure as the sea in real files."""

from collections.abc import Iterable
from pathlib import Path

import netCDF4
import numpy as np
import typer

from benchmarks.accuracy import Section, at_most, publish
from benchmarks.gulf_stream_scenes import clear_days
from benchmarks.real_data import DATA, gulf_stream_series, real_file
from benchmarks.tables import print_table
from processors.arrays import Field, keep_where
from processors.geometry.sphere import KM_PER_DEGREE
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea

_CELL_KM = 0.02 * KM_PER_DEGREE
_LAGS_CELLS = (1, 2, 4, 8)
_SAMPLES_PER_CELL = 3
_TOLERANCE = 1.5


def structure_k(images: Iterable[Field]) -> Field:
    """For each lag, the median and the 90th percentile of how far a cell is from the mean of two north and south."""
    departures: list[list[Field]] = [[] for _ in _LAGS_CELLS]
    for sst in images:
        for found, lag in zip(departures, _LAGS_CELLS, strict=True):
            departure = (sst[2 * lag :] + sst[: -2 * lag]) / 2 - sst[lag:-lag]
            found.append(np.abs(departure[np.isfinite(departure)]))
    return np.array([np.quantile(np.concatenate(found), [0.5, 0.9]) for found in departures])


def simulated_structure_k(seeds: Iterable[int]) -> Field:
    """The structure of simulated seas, averaged into cells as large as those of the real files."""
    cells = 240
    plane = Plane(36.8, -124.3, cells=cells * _SAMPLES_PER_CELL, cell_km=_CELL_KM / _SAMPLES_PER_CELL)
    seas = (make_sea(plane, np.random.default_rng(seed)) for seed in seeds)
    shape = (cells, _SAMPLES_PER_CELL) * 2
    return structure_k(keep_where(~sea.land, sea.sst).reshape(shape).mean(axis=(1, 3)) for sea in seas)


def real_structure_k() -> dict[str, Field]:
    """The structure of the clear sea in each kind of real file on NOAA's grid."""
    return {
        "VIIRS passes, Cape Hatteras": structure_k(map(_best_sst, sorted(DATA.glob("l3u/hatteras/*.nc")))),
        "a whole VIIRS granule": structure_k([_best_sst(real_file("l3u/2022*"))]),
        "daily composites, Gulf Stream": structure_k(gulf_stream_series("L3S").sst[clear_days(held_out=False)]),
    }


def unlikeness(simulated: Field, real: Iterable[Field]) -> float:
    """The largest factor by which a figure differs from the real files' median."""
    return float(np.exp(np.abs(np.log(simulated / np.median(list(real), axis=0))).max()))


def is_like(simulated: Field, real: Iterable[Field]) -> bool:
    return unlikeness(simulated, real) < _TOLERANCE


def main() -> None:
    real, simulated = real_structure_k(), simulated_structure_k(range(4))
    print_table(
        "Kelvin between a cell and the mean of two others, as median / 90th percentile, by their distance from it",
        ("sea", *(f"{lag * _CELL_KM:.0f} km" for lag in _LAGS_CELLS)),
        (
            (name, *(f"{median:.3f} / {high:.2f}" for median, high in structure))
            for name, structure in (real | {"simulated": simulated}).items()
        ),
    )
    method = (
        "The measure is how far a cell lies from the mean of two others, 2 to 18 km away, as a median and a 90th"
        " percentile. The simulator is fitted to the median of three kinds of real file."
    )
    rows = [("simulated", at_most(unlikeness(simulated, real.values()), _TOLERANCE))]
    publish("sea", Section("The simulator's sea", "Simulated", method, ("sea", "largest factor from the real"), rows))


def _best_sst(path: Path) -> Field:
    with netCDF4.Dataset(path) as dataset:
        best = dataset["quality_level"][0].filled(0) == 5
        rows, columns = (np.flatnonzero(best.any(axis=axis)) for axis in (1, 0))
        box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return keep_where(best[box], dataset["sea_surface_temperature"][(0, *box)].filled(np.nan))


if __name__ == "__main__":
    typer.run(main)
