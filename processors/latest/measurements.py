"""The newest trusted measurement of each cell, exactly as its look gave it."""

from datetime import datetime

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.estimates import AGE
from processors.evidence import EVIDENCE
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.looks import Look
from processors.l3s.sources import source_layers
from processors.l3u.subskin import SKIN_ADJUSTMENT
from processors.quality import FLAGS, QUALITY, RESTORED_FRACTION

SEAM_ADJUSTMENT = "seam_adjustment"
CARRIED = (QUALITY, FLAGS, RESTORED_FRACTION, EVIDENCE, SKIN_ADJUSTMENT)
"""The layers that a cell takes unchanged from its look, beside its SST."""


class Measurements:
    """Looks laid over each other, oldest first."""

    def __init__(self, box: Box, at: datetime) -> None:
        self._box, self._at_s = box, at.timestamp()
        self._layers = {name: np.full(box.shape, np.nan, np.float32) for name in (SST, "sst_dtime", *CARRIED)}
        self._platforms: list[str] = []
        self._platform_of = np.full(box.shape, -1, np.int16)
        self._is_infrared = np.zeros(box.shape, bool)

    def add(self, look: Look, cells: Mask) -> None:
        """Lay some cells of a graded look on top. A microwave look resolves no front, so it covers no infrared one."""
        given = {**look.patch.layers, "sst_dtime": as_field(look.time_s - self._at_s)}
        if look.origin.instrument.microwave:
            cells = cells & ~self._is_infrared
        else:
            self._is_infrared |= cells
        for name, layer in self._layers.items():
            np.copyto(layer, given.get(name, np.float32(np.nan)), where=cells)
        if look.origin.platform not in self._platforms:
            self._platforms.append(look.origin.platform)
        self._platform_of[cells] = self._platforms.index(look.origin.platform)

    def since(self, time_s: float) -> Patch:
        """The cells that were measured after a time."""
        return Patch(self._box, self._layers).only(self._layers["sst_dtime"] >= time_s - self._at_s)

    def layers(self) -> dict[str, Field]:
        """The layers of the view's file. `age` counts hours back from the view's time."""
        sst, cells_of = self._layers[SST], ((name, self._platform_of == at) for at, name in enumerate(self._platforms))
        sources = {
            name: keep_where(np.isfinite(sst), layer) for name, layer in source_layers(cells_of, sst.shape).items()
        }
        return self._layers | sources | {AGE: np.abs(self._layers["sst_dtime"]) / 3600, SEAM_ADJUSTMENT: sst * 0}
