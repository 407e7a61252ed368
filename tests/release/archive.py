"""The archive of files that release 0.1.0 wrote, and what it holds. All its data are simulated.

store/      three final nights, an open night, pending work for five stages, and a dead letter
inbox/      the inputs that its pending work and dead letter name, and those that come after the upgrade
model.nc    a confidence model; scored.nc is a granule that the release scored with it
catalog.nc  a gap-fill catalog; cloudy.nc is the day after its last, and truth.npy that day without cloud
schemas/    the release's JSON Schemas of events
"""

import tarfile
from datetime import UTC, datetime
from pathlib import Path

COMMIT, VERSION = "e4dfbd9", "0.1.0"
ARCHIVE = Path(__file__).with_name(f"files-{VERSION}.tar.xz")
NAMES = Path(__file__).with_name(f"names-{VERSION}.json")

FINAL_NIGHTS, OPEN_NIGHT = ("2025-06-12", "2025-06-13", "2025-06-14"), "2025-06-15"
LATE_NIGHT = "2025-06-13"

# Relative to the archive's root, where the service is started.
PENDING, MISSING, LATE = "inbox/pending.nc", "inbox/missing.nc", "inbox/late.nc"
DAYTIME, CHLOROPHYLL = "inbox/daytime.nc", "inbox/chlorophyll.nc"

SERVICE_FLAGS = (
    "--store=store",
    "--model=model.nc",
    "--fill=-123,35.9,-122.3,36.5",
    "--set=fill.min_days=1",
    "--set=maps.enabled=false",
    "--set=jobs.processes=1",
    "--set=jobs.patience_s=0",
)

_WRITTEN_S = datetime(2025, 6, 15, 12, tzinfo=UTC).timestamp()


def pack(folder):
    def without_owner_or_time(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=int(_WRITTEN_S), deep=False)

    with tarfile.open(ARCHIVE, "w:xz") as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name, filter=without_owner_or_time)


def unpack(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder
