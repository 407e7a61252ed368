"""The archives of files that earlier releases wrote, and what each holds. All their data are simulated.

store/      three final nights, an open night, pending work for each stage but maps, and a dead letter
inbox/      the inputs that its pending work and dead letter name, and those that come after the upgrade
model.nc    a confidence model; scored.nc is a granule that the release scored with it
catalog.nc  a gap-fill catalog; cloudy.nc is the day after its last, and truth.npy that day without cloud
schemas/    the release's JSON Schemas of events
feed/       from 0.2 on: the files that the store took from a feed. That store also has an area and a latest view
"""

import json
import tarfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

FINAL_NIGHTS, OPEN_NIGHT = ("2025-06-12", "2025-06-13", "2025-06-14"), "2025-06-15"
LATE_NIGHT = "2025-06-13"

# Relative to the archive's root, where the service is started.
PENDING, MISSING, LATE = "inbox/pending.nc", "inbox/missing.nc", "inbox/late.nc"
DAYTIME, CHLOROPHYLL = "inbox/daytime.nc", "inbox/chlorophyll.nc"

AREA = "-123.2,35.6,-122,36.8"
# The store knows a feed by its address, so the port is fixed.
FEED_PORT = 29410
FEED = f"http://127.0.0.1:{FEED_PORT}/"

WRITTEN_S = int(datetime(2025, 6, 15, 12, tzinfo=UTC).timestamp())

_FLAGS = (
    "--store=store",
    "--model=model.nc",
    "--fill=-123,35.9,-122.3,36.5",
    "--set=fill.min_days=1",
    "--set=maps.enabled=false",
    "--set=jobs.processes=1",
    "--set=jobs.patience_s=0",
)


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    flags: tuple[str, ...]
    """Those of the service that wrote its store."""

    def __str__(self):
        return self.version

    @property
    def has_feed(self):
        return f"--feed={FEED}" in self.flags

    @property
    def archive_file(self):
        return Path(__file__).with_name(f"files-{self.version}.tar.xz")

    @property
    def names_file(self):
        return Path(__file__).with_name(f"names-{self.version}.json")

    @property
    def defaults_file(self):
        return Path(__file__).with_name(f"defaults-{self.version}.json")

    def names(self):
        return json.loads(self.names_file.read_text())

    def pack(self, folder):
        def without_owner_or_time(member):
            return member.replace(uid=0, gid=0, uname="", gname="", mtime=WRITTEN_S, deep=False)

        with tarfile.open(self.archive_file, "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=without_owner_or_time)

    def unpack(self, folder):
        with tarfile.open(self.archive_file) as archive:
            archive.extractall(folder, filter="data")
        return folder


_WITH_A_FEED = (f"--area={AREA}", f"--latest={AREA}", f"--feed={FEED}", "--set=inputs.poll_s=0.5")
RELEASES = {
    release.version: release
    for release in (
        Release("0.1.0", "e4dfbd9", _FLAGS),
        Release("0.2.0", "a1942d9", (*_FLAGS, *_WITH_A_FEED, "--set=nights.idle_minutes=1e9")),
    )
}
NEWEST = RELEASES["0.2.0"]
