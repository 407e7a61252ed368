"""Gap filling at the paper's size: 600 days of 600 x 450 cells, made by mirroring the Gulf Stream series."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.real_data import gulf_stream_series
from benchmarks.tables import print_table, verdict
from benchmarks.timing import whole_process
from processors.geometry.tiles import SST, Box, Patch
from processors.scene import Origin
from seafront import Settings
from storage.writers.l3 import L3Header, write_l3

_DAYS, _BOX = 600, Box(2550, 5125, 600, 450)
# Of the series, a day that is half cloudy.
_CLOUDY_DAY = 67


def daily_files(folder: Path, days: Sequence[int]) -> list[Path]:
    """Write one file for each of some days of the mirrored series."""
    series, paths = gulf_stream_series("L3S"), []
    period = 2 * len(series.sst) - 2
    for day in days:
        phase = (day - _DAYS + _CLOUDY_DAY) % period
        sst = np.pad(series.sst[min(phase, period - phase)], ((0, 149), (0, 0)), "reflect")[:, : _BOX.columns]
        time = series.times[0] + timedelta(days=day)
        header = L3Header("L3S", time, [Origin("other", "other", "L3S", time, time)], Settings().provenance([]))
        paths.append(folder / f"{day:03}.nc")
        write_l3(paths[-1], header, [_BOX], [Patch(_BOX, {SST: sst, "quality_level": sst * 0 + 5})])
    return paths


def main() -> None:
    with TemporaryDirectory(prefix="seafront-fill-") as name:
        folder = Path(name)
        *past, today = daily_files(folder, range(_DAYS + 1))
        catalog = whole_process("catalog", *past, "-o", folder / "catalog.nc")
        fronts = ("fronts", today, "--method", "mmf", "--catalog", folder / "catalog.nc", "-o", folder / "fronts.nc")
        costs = {"the catalog": (catalog, 60), "a fill with its fronts": (whole_process(*fronts, repeats=3), 5)}
        print_table(
            f"{_DAYS} days of 600 x 450 cells; the catalog is {(folder / 'catalog.nc').stat().st_size / 1e6:.0f} MB",
            ("work", "time", "target", "peak", ""),
            (
                (
                    work,
                    f"{seconds:.1f} s",
                    f"{target} s",
                    f"{peak_mb:.0f} MB",
                    verdict(seconds <= target and peak_mb <= 2000),
                )
                for work, ((seconds, peak_mb), target) in costs.items()
            ),
        )


if __name__ == "__main__":
    main()
