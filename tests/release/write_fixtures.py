"""Write the archive and the list of names. Only `make_fixtures` can run this: it imports the release's internals."""

import json
import os
import shutil
import sys
from contextlib import chdir, contextmanager
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import seafront
from processors.geometry.tiles import SST, Box, Patch
from processors.scene import Origin
from seafront.simulator.sky import Weather
from storage.writers.l3 import L3Header, write_l3
from tests.release import archive
from tests.release.compatibility import joined
from tests.release.defaults import call_defaults, setting_defaults
from tests.release.feed import feed_from
from tests.release.kafka_client import announce
from tests.release.public_names import api_names, service_names
from tests.release.resumption import resume
from tests.support import commands, meanders
from tests.support.granules import FIRST_PASS, small_granule

CODE = Path(seafront.__file__).resolve().parents[1]
FOGGY = Weather(ragged=0.15, thin=0.05, fog=0.15, low=0.05)


def main(release):
    if Path.cwd() != CODE or Path(__file__).resolve().is_relative_to(CODE):
        raise SystemExit("this is not the release's code; run python -m tests.release.make_fixtures")
    with TemporaryDirectory() as folder:
        root, scratch, resumed = (Path(folder, name).resolve() for name in ("root", "scratch", "resumed"))
        for path in (root / "inbox", scratch):
            path.mkdir(parents=True)
        with chdir(root), feed_from(root / "feed"):
            write_model(scratch)
            write_catalog(scratch)
            write_store(release, scratch)
            write_later_inputs()
            shutil.copytree(CODE / "docs" / "events", "schemas")
        make_paths_relative(root)
        check_origin(release, root, forbidden=(folder, CODE, Path(__file__).resolve().parents[2]))
        release.pack(root)
        names = joined(api_names(root, scratch), service_names(resume(release, release.unpack(resumed)), scratch))
    if unseen := [metric for metric, found in names["metrics"].items() if "has samples" not in found]:
        raise SystemExit(f"the labels of these metrics were never seen: {unseen}")
    defaults = {"settings": setting_defaults(), "calls": call_defaults()}
    for path, content in ((release.names_file, names), (release.defaults_file, defaults)):
        path.write_text(json.dumps(content, indent=1, sort_keys=True) + "\n")


def granule(path, day, hour=8, platform="NPP"):
    """Simulate a small granule of a day in June 2025. Off California, 08:00 UTC is night."""
    start = datetime(2025, 6, day, hour, tzinfo=UTC)
    return small_granule(Path("inbox"), start=start, platform=platform, side=64, seed=24 * day + hour).rename(path)


def write_model(scratch):
    starts = [FIRST_PASS + timedelta(hours=12 * index) for index in range(8)]
    examples = [small_granule(scratch, start=start, seed=seed, weather=FOGGY) for seed, start in enumerate(starts)]
    small = {"training.samples_per_granule": 3000, "training.kinds": 2}
    seafront.train(examples, scratch / "model.nc", settings=seafront.load_settings(overrides=small))
    shutil.move(scratch / "model.nc", "model.nc")
    unseen = small_granule(scratch, platform="N20", side=96, seed=99, weather=FOGGY)
    seafront.mask(unseen, "scored.nc", settings=seafront.load_settings(overrides={"model": "model.nc"}))


def write_catalog(scratch):
    def write_day(path, index, sst):
        moment = datetime.combine(meanders.day_of(index), time(6), UTC)
        origin = Origin("N20", "VIIRS", "L3U", moment, moment, simulated=True)
        patch = Patch(Box(2800, 5600, *sst.shape), {SST: sst, "quality_level": sst * 0 + 5, "sst_dtime": sst * 0})
        write_l3(path, L3Header("L3U", moment, [origin], seafront.Settings().provenance([])), [patch.box], [patch])
        return path

    days = [write_day(scratch / f"day-{index}.nc", index, meanders.cloudy(index)) for index in range(8)]
    # Few whole days, so that the catalog holds EOFs as well.
    seafront.catalog(days, "catalog.nc", settings=seafront.load_settings(overrides={"fill.whole_days": 3}))
    write_day(Path("cloudy.nc"), 8, meanders.cloudy(8, 0.45))
    np.save("truth.npy", meanders.sst_of(8))


def write_store(release, scratch):
    """Run the service with fewer stages each time, so that work is left waiting for the others."""

    @contextmanager
    def serving(stages):
        with commands.serving(scratch, "--store", "store", *release.flags, "--stages", stages) as service:
            yield service.ready()
            assert service.stop() == 0

    def feed(service, day, hour, platform, kind):
        before = service.status()["done"][kind]
        announce(service.broker, str(granule(f"inbox/{day}-{hour}.nc", day, hour, platform)))
        service.wait_for(lambda: service.status()["done"][kind] > before, 600)

    first = [granule(f"inbox/{day}-8.nc", day) for day in (12, 13)]
    if release.has_feed:
        Path("feed").mkdir()
        for path in (*first, small_granule(scratch, side=32, place=(-30, -122.6)).rename("inbox/outside.nc")):
            os.utime(path.rename(Path("feed", path.name)), (archive.WRITTEN_S, archive.WRITTEN_S))
    commands.seafront("run", *(() if release.has_feed else first), *release.flags)
    with serving("mask,grid,collate") as service:
        for day, hour, platform in ((14, 8, "NPP"), (15, 6, "NPP"), (15, 7, "N20")):
            feed(service, day, hour, platform, "l3u")
        service.wait_for(lambda: (waiting := service.status()["pending"])["fill"] and not waiting["collate"])
    with serving("mask,grid") as service:
        feed(service, 15, 8, "N21", "l3u")
    with serving("mask") as service:
        feed(service, 15, 9, "NPP", "masked")
        announce(service.broker, archive.MISSING)
        service.wait_for(lambda: service.status()["failed"])
    for taken_in in Path("inbox").iterdir():
        taken_in.unlink()
    commands.seafront("submit", granule(archive.PENDING, 15, 10, "N20"), "--store", "store")


def write_later_inputs():
    granule(archive.MISSING, 15, 11, "N21")
    granule(archive.LATE, 13, 9, "N20")
    granule(archive.DAYTIME, 15, 21)
    lat, lon = 36 + 0.02 * np.arange(40), -123 + 0.02 * np.arange(40)
    bloom = np.exp(np.tanh(20 * (lon + 122.6 + 0.1 * np.sin(9 * lat[:, None])))).astype(np.float32)
    xr.Dataset(
        {"chlor_a": (("lat", "lon"), bloom, {"units": "mg m-3"})},
        {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})},
        {"time_coverage_start": "2025-06-15T20:00:00Z", "time_coverage_end": "2025-06-15T20:05:00Z"}
        | {"platform": "N20", "instrument": "VIIRS", "comment": "Simulated."},
    ).to_netcdf(archive.CHLOROPHYLL)


def make_paths_relative(root):
    """Cut the temporary folder from the paths in items and messages. This is the only edit to the release's files."""
    for path in root.rglob("*.json"):
        path.write_text(path.read_text().replace(f"{root}/", ""))


def check_origin(release, root, forbidden):
    """Refuse files that name a local folder, or that a job process wrote with other code than the release's."""
    for path in filter(Path.is_file, root.rglob("*")):
        assert not any(f"{folder}/".encode() in path.read_bytes() for folder in forbidden), path
    items = [json.loads(path.read_text()) for path in root.glob("store/catalog/*/2*/*.json")]
    assert {item["properties"]["seafront:software"] for item in items} == {release.version}


if __name__ == "__main__":
    main(archive.RELEASES[sys.argv[1]])
