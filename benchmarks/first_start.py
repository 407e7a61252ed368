"""What a first start spends on compiling: each command with an empty cache of kernels, and then again."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.soak import small_granules
from benchmarks.tables import print_table
from benchmarks.timing import whole_process
from benchmarks.watched import watched_service


def starts(folder: Path) -> Iterator[tuple[str, ...]]:
    """Yield the rows of the table."""
    [tiny] = small_granules(folder, 1)

    def serve() -> float:
        started = time.monotonic()
        with watched_service(folder / "service"):
            return time.monotonic() - started

    def command(name: str) -> Callable[[], float]:
        return lambda: whole_process(name, tiny, "-o", folder / "product.nc").seconds

    work = {"`serve`, until a granule has all its products": serve} | {
        f"`{name}`": command(name) for name in ("mask", "fronts", "grid")
    }
    for index, (name, seconds) in enumerate(work.items()):
        with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / f"kernels-{index}")):
            first, again = seconds(), seconds()
        yield name, f"{first:.1f} s", f"{again:.1f} s", f"{first - again:.1f} s"


def main() -> None:
    with TemporaryDirectory(prefix="seafront-start-") as name:
        print_table("A tiny granule", ("work", "first start", "second", "compiling"), starts(Path(name)))


if __name__ == "__main__":
    main()
