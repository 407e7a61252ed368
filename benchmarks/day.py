"""A day of a feed for one area, without its pauses: do latency and memory stay flat?

Three satellites each pass twice by night and twice by day. Each pass brings a full granule over the area, under a
clear or a cloudy sky, and one that misses it. The simulated granules are used over again, at other times.
"""

import shutil
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import cycle, product
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np

from benchmarks.latency import AREA
from benchmarks.speed import MAX_MB, SKIES, granule_files
from benchmarks.tables import print_table, verdict
from benchmarks.watched import Delivery, watched_service
from storage.netcdf.variables import TIME_EPOCH_S

_PLATFORMS = ("N21", "NPP", "N20")
# 01:30 and 13:30 of local solar time, at the area's longitude.
_CROSSINGS = (datetime(2025, 6, 15, 10, 50, tzinfo=UTC), datetime(2025, 6, 15, 22, 50, tzinfo=UTC))
_ORBIT = timedelta(minutes=101)
_FLAT = 1.25


def passes() -> Iterator[tuple[str, datetime]]:
    for crossing, orbit, (place, platform) in product(_CROSSINGS, (-1, 0), enumerate(_PLATFORMS)):
        yield platform, crossing + (orbit + place / 4) * _ORBIT


def seen_again(granule: Path, path: Path, platform: str, start: datetime) -> Path:
    """Copy a granule as that of another platform and time."""
    with netCDF4.Dataset(shutil.copyfile(granule, path), "a") as dataset:
        dataset["time"][:] = round(start.timestamp()) - TIME_EPOCH_S
        first, last = (f"{time:%Y%m%dT%H%M%SZ}" for time in (start, start + timedelta(minutes=10)))
        times = {"start_time": first, "time_coverage_start": first, "stop_time": last, "time_coverage_end": last}
        dataset.setncatts(times | {"platform": platform})
    return path


def elsewhere(granule: Path, path: Path) -> Path:
    """Copy a granule to the other hemisphere, with no bounds in its header to give that away."""
    with netCDF4.Dataset(shutil.copyfile(granule, path), "a") as dataset:
        dataset["lon"][:] = dataset["lon"][:] + 180
        for name in (name for name in dataset.ncattrs() if name.startswith("geospatial") or "most_" in name):
            dataset.delncattr(name)
    return path


def a_day(folder: Path) -> Iterator[tuple[Delivery, Delivery]]:
    """Yield what became of each pass's two granules."""
    granules = [path for pair in zip(*map(granule_files, SKIES), strict=True) for path in pair]
    far = elsewhere(granules[0], folder / "far.nc")
    with watched_service(folder / "service", f"--area={AREA}") as service:

        def delivered(granule: Path, platform: str, start: datetime) -> Delivery:
            copy = seen_again(granule, folder / f"{start:%H%M}-{platform}.nc", platform, start)
            delivery = service.deliver(copy)
            copy.unlink()
            return delivery

        for granule, (platform, start) in zip(cycle(granules), passes()):
            yield delivered(granule, platform, start), delivered(far, platform, start + timedelta(minutes=10))


def main() -> None:
    with TemporaryDirectory(prefix="seafront-day-") as name:
        figures = np.array([
            (over.data_s, past.seconds["mask"], max(over.peak_mb, past.peak_mb), past.service_mb)
            for over, past in a_day(Path(name))
        ])  # fmt: skip
    header = ("passes", "to fronts and tiles, s", "to skip a granule, s", "largest process, MB", "service, MB")
    thirds = [(*part[:, :2].mean(axis=0), *part[:, 2:].max(axis=0)) for part in np.split(figures, 3)]
    rows = (
        (f"{4 * at + 1} to {4 * at + 4}", *(f"{each:.4g}" for each in np.round(part, 1)))
        for at, part in enumerate(thirds)
    )
    print_table("A day over an area of 10 degrees", header, rows)
    # Both halves have the same granules.
    early, late = (half.mean(axis=0) for half in np.split(figures, 2))
    is_flat = bool((late <= _FLAT * early).all() and figures[:, 2].max() <= MAX_MB)
    print(f"\nThe second half over the first: {np.round(late / early, 2).tolist()}. Flat: {verdict(is_flat)}")


if __name__ == "__main__":
    main()
