"""How soon the page has drawn a global night, and what a flood of tile requests costs the products."""

import re
import shutil
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from playwright.sync_api import Browser, sync_playwright
from scipy.ndimage import zoom

from benchmarks.soak import small_granules
from benchmarks.tables import print_table, verdict
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import GLOBE, SST, TILE_CELLS, Patch
from processors.l3s.night import Night
from seafront import Settings
from storage.maps.coastlines import land_on
from storage.store.catalog import Catalog, Product
from storage.store.facts import L3sTileFacts
from storage.store.opening import open_store
from storage.store.overviews import FOLDER, write_overview
from storage.store.products import L3S_TILE
from storage.store.tiled import L3sStore
from storage.volumes.folder import Folder

NIGHT = Night.named("2025-06-15")
_TURNS, _GRANULES, _CLIENTS = 3, 20, 32
_DRAWN = "() => document.getElementById('chart')?.ariaLabel"  # which it gets when it has been painted
_TARGET_S = 1.5


def write_global_night(store: Path) -> int:
    """Noisy SST under broken cloud in every tile of sea between 80 degrees north and south. Returns how many."""
    volume, rng, count = open_store(Folder(store), create=True), np.random.default_rng(0), 0
    clouds = zoom(rng.normal(size=(60, 60)), 4 * TILE_CELLS / 60, order=1).astype(np.float32)
    land = land_on(GLOBE.lat[::5], GLOBE.lon[::5])
    for tile in (tile for tile in GLOBE.tiles() if 0 < tile.row < 17):
        box, (top, left) = tile.box, rng.integers(0, 3 * TILE_CELLS, 2)
        noise = rng.standard_normal(box.shape, np.float32)
        sst = 272 + 30 * np.cos(np.radians(box.lat[:, None])) ** 2 + np.sin(box.lon / 7) + 0.15 * noise
        dry = land[box.row // 5 :, box.column // 5 :][:100, :100].repeat(5, axis=0).repeat(5, axis=1)
        sst[dry | (clouds[top:, left:][:TILE_CELLS, :TILE_CELLS] + 0.1 * noise > 0.2)] = np.nan
        if not (cells := int(np.isfinite(sst).sum())):
            continue
        patch = Patch(box, {SST: sst, "sst_dtime": sst * 0 - 240 * box.lon, "quality_level": sst * 0 + 5})
        asset = L3sStore(volume).write(NIGHT, tile, patch, Settings().provenance([]))
        write_overview(volume, NIGHT, tile, patch, asset.sha256)
        facts = L3sTileFacts(
            night=NIGHT.name, tile=tile.name, box=astuple(box), granules=[], state="final", revision=1, cells=cells,
            looks_merged=cells, looks_screened=0, event="",
        )  # fmt: skip
        Catalog(volume).mark_done(
            Product(
                kind=L3S_TILE, name=f"{NIGHT.name}-{tile.name}", version="0", start=NIGHT.reference_time,
                end=NIGHT.reference_time, bbox=bounds_of_box(box).bbox, geometry=bounds_of_box(box).geometry(),
                assets={"data": asset}, facts=facts,
            )
        )  # fmt: skip
        count += 1
    return count


@contextmanager
def service(store: Path, *options: str) -> Iterator[tuple[str, psutil.Popen]]:
    """A service that has settled, and its address."""
    log = store.with_name("service.log")
    command = [sys.executable, "-m", "seafront", "serve", "--port=0", f"--store={store}", "--set=maps.enabled=false"]
    with log.open("w") as file:
        process = psutil.Popen([*command, *options], stderr=file, stdin=subprocess.DEVNULL)
    try:
        while not (address := re.search(r"at (http://\S+)/ ", log.read_text())):
            if process.poll() is not None:
                raise SystemExit(log.read_text())
            time.sleep(0.2)
        time.sleep(20)
        yield address[1], process
    finally:
        process.terminate()
        process.wait()


def first_visit(browser: Browser, address: str) -> tuple[float, ...]:
    """Seconds until the chart is drawn, the requests and megabytes that took, and the scripts' megabytes."""
    with browser.new_context(viewport={"width": 1500, "height": 900}) as context:
        page = context.new_page()
        page.goto(address, wait_until="commit")
        page.wait_for_function(_DRAWN, timeout=120_000)
        seconds, sizes, heap = page.evaluate(
            "[performance.now() / 1000, performance.getEntriesByType('resource').map((each) => each.transferSize),"
            "performance.memory.usedJSHeapSize]"
        )
    return seconds, len(sizes) + 1, sum(sizes) / 1e6, heap / 1e6


def cpu_seconds() -> float:
    """Of the browser and the service together. Unlike the clock, it does not depend on what else the machine does."""
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:4])
    return total


def visits(store: Path, browser: Browser) -> Iterator[tuple[object, ...]]:
    for title in ("with overviews", "with none stored"):
        turns = []
        for _ in range(_TURNS):
            with service(store) as (address, process):
                before = cpu_seconds()
                visit = (*first_visit(browser, address), cpu_seconds() - before)
                [drawing] = [child for child in process.children(recursive=True) if child.nice() > process.nice()]
                turns.append((*visit, drawing.memory_info().rss / 1e6))
        seconds, requests, sent, heap, cpu, resident = np.median(turns, axis=0)
        sizes = (f"{sent:.1f} MB", f"{heap:.0f} MB", f"{resident:.0f} MB")
        yield title, f"{seconds:.2f} s", f"{cpu:.1f} s", int(requests), *sizes, verdict(seconds <= _TARGET_S)
        shutil.rmtree(store / FOLDER, ignore_errors=True)


def flood(address: str, stop: threading.Event) -> int:
    """Ask for the costliest tiles, all over the globe, one after another."""
    rng, count = np.random.default_rng(), 0
    while not stop.is_set():
        tile = f"5/{rng.integers(32)}/{rng.integers(8, 24)}"
        with urllib.request.urlopen(f"{address}/tiles/gradient/{NIGHT.name}/{tile}.png") as reply:
            count += bool(reply.read())
    return count


def latency_s(granules: Sequence[Path], inbox: Path, store: Path) -> float:
    """The median time from a granule's arrival to its fronts."""
    times = []
    for granule in granules:
        before, started = len(list(store.glob("catalog/fronts/*/*T*"))), time.monotonic()
        granule.rename(inbox / granule.name)
        while len(list(store.glob("catalog/fronts/*/*T*"))) == before:
            time.sleep(0.01)
        times.append(time.monotonic() - started)
        time.sleep(1)
    return median(times)


def under_load(folder: Path, store: Path) -> tuple[object, ...]:
    """The two sides take turns, because a shared machine's speed drifts."""
    granules, inbox, quiet, busy, tiles = small_granules(folder, 2 * _GRANULES), folder / "inbox", [], [], 0
    inbox.mkdir()
    with service(store, f"--watch={inbox}", "--set=watcher.settle_s=0.1") as (address, _):
        for first in range(0, len(granules), 10):
            quiet.append(latency_s(granules[first : first + 5], inbox, store))
            with ThreadPoolExecutor(_CLIENTS) as clients:
                stop = threading.Event()
                counts = [clients.submit(flood, address, stop) for _ in range(_CLIENTS)]
                busy.append(latency_s(granules[first + 5 : first + 10], inbox, store))
                stop.set()
            tiles += sum(count.result() for count in counts)
    return f"{median(quiet):.2f} s", f"{median(busy):.2f} s", f"{median(busy) / median(quiet):.2f}", tiles


def main() -> None:
    with TemporaryDirectory(prefix="seafront-map-") as name, sync_playwright() as playwright:
        store = Path(name) / "store"
        count = write_global_night(store)
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[*offline, "--enable-precise-memory-info"]
        )
        header = (
            "night",
            "drawn in",
            "processor time",
            "requests",
            "sent",
            "scripts' heap",
            "map's process",
            f"within {_TARGET_S} s",
        )
        print_table(f"The first visit to a night of {count} tiles", header, visits(store, browser))
        browser.close()
        header_of_load = ("no visitor", f"{_CLIENTS} clients", "ratio", "tiles served")
        print_table("From a granule's arrival to its fronts", header_of_load, [under_load(Path(name), store)])


if __name__ == "__main__":
    main()
