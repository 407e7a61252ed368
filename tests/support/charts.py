"""A sea whose chart is known, for the tests of pictures and exports."""

from datetime import UTC, datetime

import numpy as np

import seafront
from processors.geometry.regions import Area
from processors.geometry.tiles import SST, Patch
from processors.scene import Origin
from storage.writers.l3 import L3Header, write_l3

FRONT_LAT, WEAK_LAT = 30.01, 29.31


def known_sea(path, west=-43, night="2025-06-15-daily"):
    """Three degrees by two, at 17 to 23 °C. From `west`, a front of 5 K is seen for a degree, then hidden by a ribbon
    of cloud, and then restored without evidence. There is a front of 0.7 K south of it, and a warm ring to the north.
    """
    box, seen = Area.parse(f"{west},29,{(west + 183) % 360 - 180},31").box, datetime(2025, 6, 15, 4, tzinfo=UTC)
    lat, east = box.lat[:, None], (box.lon - west) % 360
    along, from_ring = abs(lat - FRONT_LAT) < 0.05, np.hypot(lat - 30.6, (east - 0.8) * 0.86)
    sst = 293 - 2.5 * np.tanh((lat - FRONT_LAT) / 0.05) - 0.35 * np.tanh((lat - WEAK_LAT) / 0.02)
    sst = np.where(along & (abs(east - 1.5) < 0.3), np.nan, sst + 1 - np.tanh((from_ring - 0.25) / 0.04))
    layers = {SST: sst, "quality_level": sst * 0 + 5, "sst_dtime": sst * 0}
    layers["restored_fraction"] = sst * 0 + (along & (east > 2.2))
    origins = [Origin(platform, "VIIRS", "L3U", seen, seen) for platform in ("N20", "N21", "NPP")]
    header = L3Header("L3S", seen, origins, seafront.Settings().provenance([]), {"night": night})
    write_l3(path, header, [box], [Patch(box, layers)])
    return path
