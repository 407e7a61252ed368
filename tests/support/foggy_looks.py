"""Gridded looks drawn by hand: a sea with one cold eddy, under discs of fog. All that is cold counts as restored."""

from datetime import UTC, datetime, timedelta

import numpy as np

from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.looks import Look
from processors.quality import graded
from processors.scene import Origin
from seafront.settings.model import Settings
from storage.writers.l3 import L3Header, write_l3

BOX = Box(2650, 2650, 100, 160)
MIDNIGHT = datetime(2025, 6, 15, 8, tzinfo=UTC)
"""Local midnight on `BOX`."""
EDDY, FOG = (50, 35), (50, 115)
_ROWS, _COLUMNS = np.indices(BOX.shape)


def disc(centre, radius=18):
    return np.hypot(_ROWS - centre[0], _COLUMNS - centre[1]) <= radius


def cooling(centre, kelvin, radius=18):
    return kelvin * (1 - np.tanh((np.hypot(_ROWS - centre[0], _COLUMNS - centre[1]) - radius) / 1.5)) / 2


def look(platform="NPP", hours=0.0, *, eddy=EDDY, fog=None, fog_radius=18, cloud=None, bias_k=0.0, box=BOX, **layers):
    """`eddy` and `fog` are centres, and `cloud` marks cells with no SST."""
    cold = (cooling(eddy, 3) if eddy else 0) + (cooling(fog, 2.4, fog_radius) if fog else 0) + np.zeros(BOX.shape)
    sst = 290 + 0.2 * np.sin(_COLUMNS / 17) - cold + bias_k
    layers = {SST: sst, "sst_dtime": 0, "l2p_flags": 0, "restored_fraction": cold > 0.5} | layers
    layers = {name: np.broadcast_to(layer, BOX.shape).astype(np.float32) for name, layer in layers.items()}
    patch = Patch(box, layers | graded(layers)).only(np.ones(BOX.shape, bool) if cloud is None else ~cloud)
    start = MIDNIGHT + timedelta(hours=hours)
    return Look(Origin(platform, "VIIRS", "L3U", start, start), patch)


def l3u_file(folder, seen):
    path = folder / f"{seen.origin.start:%d%H%M}-{seen.origin.platform}.nc"
    header = L3Header("L3U", seen.origin.start, [seen.origin], Settings().provenance([]))
    write_l3(path, header, [seen.patch.box], [seen.patch])
    return path
