"""The latest view of 10 degrees, from four passes a day that are made of the real series, as the store grows."""

from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import seafront
from benchmarks.real_data import gulf_stream_series
from benchmarks.real_looks import look_of
from benchmarks.tables import print_table, verdict
from benchmarks.timing import seconds, whole_process
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.estimates import ESTIMATE
from processors.geometry.regions import Area
from storage.inputs.locations import InputRoots
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.store.products import FOLLOWED, LATEST, OUTLOOK
from storage.volumes.folder import Folder
from storage.writers.l3 import L3Header, write_l3
from streams.events.messages import product_messages
from streams.processes.allocator import keep_freed_memory
from streams.stages import follow
from streams.stages.context import Context

_AREA = "-77.5,29,-67.5,39"
# Each platform, with the hours from noon UTC to its pass.
_PASSES = (("N21", -6), ("N20", -5.2), ("N21", 6), ("N20", 6.8))
_LAST_DAY, _TARGET_S = 100, 3
_FEATURES_TARGET_S = 2


def write_passes(folder: Path, days: range) -> None:
    """Write the passes of some days. Each has its day's sea, under the cloud of another day too."""
    series, box = gulf_stream_series("L3S"), Area.parse(_AREA).box
    folder.mkdir()
    for day in days:
        for index, (platform, hours) in enumerate(_PASSES):
            sst = series.sst[day] + 0 * series.sst[(4 * day + index) % len(series.sst)]
            sst = np.pad(sst, [(0, size - held) for size, held in zip(box.shape, sst.shape, strict=True)], "reflect")
            look = look_of(platform, "VIIRS", series.times[day] + timedelta(hours=hours), box, sst)
            header = L3Header("L3U", look.origin.start, [look.origin], seafront.Settings().provenance([]))
            write_l3(folder / f"{day}-{index}.nc", header, [box], [look.patch])


def _finding_s(view: Path) -> float:
    """The whole search of a view's estimate for its fronts, of which making them features is a part."""
    with open_source(view, ReadOptions(variable=ESTIMATE)) as source:
        scene = source.scene()
    return seconds(lambda: detect_fronts(scene, FrontParameters(bridge_gaps=False)))


def _following_s(store: Path) -> float:
    """The follow stage's job for a new view: its fronts' past, the named fronts and the chance map."""
    context = Context(seafront.Settings(), Folder(store), InputRoots(()))
    *_, view = context.catalog.products(LATEST)
    [message] = product_messages(view, context.volume.uri, 0)

    def follow_again() -> None:
        for product in (context.catalog.get(FOLLOWED, view.name), *context.catalog.products(OUTLOOK)):
            assert product
            context.catalog.mark_stale(product)
        assert len(follow.run(context, message).made) == 2

    return seconds(follow_again)


def main() -> None:
    keep_freed_memory()
    with TemporaryDirectory(prefix="seafront-view-") as name:
        store, times, held = Path(name, "store"), {}, 0
        for days in (3, 8, 16):
            write_passes(Path(name, str(days)), range(_LAST_DAY - days, _LAST_DAY - held))
            whole_process(
                "run", Path(name, str(days)), "--store", store, "--area", _AREA, "--latest", _AREA,
                "--set", "maps.enabled=false",
            )  # fmt: skip
            times[days], held = seconds(lambda: seafront.latest(store, Path(name, "view.nc"))), days
        finding, following = _finding_s(Path(name, "view.nc")), _following_s(store)
    print_table(
        "A view of 10 degrees, in a process that has made one before",
        ("days in the store", "time", "over that of 8 days", ""),
        ((days, f"{each:.1f} s", f"{each / times[8]:.2f}", verdict(each <= _TARGET_S)) for days, each in times.items()),
    )
    row = (f"{finding:.2f} s", f"{following:.2f} s", verdict(finding + following <= _FEATURES_TARGET_S))
    print_table("What fronts as features add to it", ("finding", "following, tracing and the chance", ""), [row])


if __name__ == "__main__":
    main()
