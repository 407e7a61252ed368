"""A stand-in for NOAA's folders on loopback, and presets that lead only to it.

`python -m tests.support.noaa_mock FOLDER PRESETS.toml` serves a folder's granules until it is stopped.
"""

import json
import re
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path

from storage.inputs.feeds.presets import presets
from storage.inputs.settings import InputSettings
from tests.support.feed_servers import Site

_TREE = "/pub/socd2/coastwatch/sst/nrt/viirs"


def write_presets(site, file):
    """Write every preset with its paths at the site, so that no command can reach a real server."""
    lines = []
    for name, preset in presets(InputSettings()).items():
        lines.append(f"[{name}]")
        for key, value in preset.model_dump(exclude_none=True).items():
            if isinstance(value, dict):
                local = {part: re.sub(r"^(\w+://[^/]+/|cmr:)", f"{site.url}/", each) for part, each in value.items()}
                lines += [f"{key}.{part} = {json.dumps(each)}" for part, each in local.items()]
            else:
                lines.append(f"{key} = {json.dumps(value)}")
    file.write_text("\n".join(lines))
    return file


def noaa_name(time, level="L3U", satellite="N20"):
    return f"{time:%Y%m%d%H%M%S}-STAR-{level}_GHRSST-SSTsubskin-VIIRS_{satellite}-ACSPO_V2.80-v02.0-fv01.0.nc"


def publish(site, name, data, day=None):
    """Put a file in the folder of its level and of a day, which is today by default, and return its path.

    The presets have no folder for Suomi NPP, so its files go with NOAA-21's.
    """
    satellite, level = "n20" if "_N20" in name else "n21", "l2p" if "-L2P" in name else "l3u"
    site.put(path := f"{_TREE}/{satellite}/{level}/{day or datetime.now(UTC):%Y/%j}/{name}", data)
    return path


if __name__ == "__main__":
    with Site() as server:
        for granule in Path(sys.argv[1]).glob("*.nc"):
            publish(server, granule.name, granule)
        print(f"export SEAFRONT_INPUTS__PRESETS={write_presets(server, Path(sys.argv[2]).resolve())}", flush=True)
        threading.Event().wait()
