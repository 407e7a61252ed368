"""The fronts of a view: those of its estimate that the newest look at each place also had."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.boasnra.detect import Fronts
from processors.boasnra.parameters import FrontParameters
from processors.features.finding import Water, fronts_along
from processors.features.front import Front
from processors.gapfill.spreading import blurred
from processors.geometry.tiles import CELL_DEGREES, SST, Box, Patch
from processors.instruments import OTHER
from processors.kernels.neighbourhood import dilate, erode, thinned
from processors.l3s.front_layers import FRONT_POSITION, GRADIENT, patch_fronts
from processors.quality import LEAST_SHARE, RESTORED_FRACTION, unconfirmed_cells
from processors.scene import Origin

# How far the estimate may have moved a front from where a look saw it.
_REACH_CELLS = 3
# A look must have seen this share of a front's slope, in its direction.
_LEAST_SEEN_SHARE = 0.6
# A steep front has this many times the least slope of a line.
_STEEP = 2.0


class FrontSupport:
    """Where the looks so far had fronts. A newer look overrules an older one wherever it had a clear sight."""

    def __init__(self, box: Box) -> None:
        self._box, self._time_s = box, np.full(box.shape, np.nan)
        self._east, self._north = np.zeros((2, *box.shape), np.float32)

    def add(self, fronts: Fronts, time_s: float) -> None:
        """Take in the fronts of the newest look."""
        near, share = dilate(fronts.ridges, _REACH_CELLS), blurred(as_field(fronts.ridges), 1) + np.float32(1e-12)
        overruled = erode(np.isfinite(fronts.filtered) & ~fronts.filled, _REACH_CELLS)
        for held, seen in ((self._east, fronts.gradient.east), (self._north, fronts.gradient.north)):
            np.copyto(held, blurred(keep_where(fronts.ridges, seen, otherwise=0), 1) / share, where=near | overruled)
        self._time_s[dilate(near, 4 * _REACH_CELLS) & (near | np.isnan(self._time_s))] = time_s

    def fronts_of(
        self, estimate: Field, measured: Mapping[str, Field], core: Box, at: datetime, parameters: FrontParameters
    ) -> tuple[dict[str, Field], list[Front]]:
        """The estimate's gradient and the cells of its lines; and those lines, which stay within `core`."""
        box, origin = self._box, Origin(OTHER, OTHER, "L4", at, at)
        unbridged = replace(parameters, bridge_gaps=False)
        found = patch_fronts(Patch(box, {SST: estimate}), origin, unbridged, None, with_lines=False)
        (lon, lat), unseen = np.meshgrid(box.lon, box.lat, copy=False), np.isnan(measured[SST])
        water = Water(
            values=found.filtered, magnitude=found.gradient.magnitude, lat=lat, lon=lon, filled=unseen,
            restored=measured[RESTORED_FRACTION] >= LEAST_SHARE, unconfirmed=dilate(unconfirmed_cells(measured), 1),
            time_s=at.timestamp(), seconds=np.where(unseen, self._time_s - at.timestamp(), measured["sst_dtime"]),
        )  # fmt: skip
        [(inside, _), *_] = box.overlaps(core)
        supported = self._supported(found, parameters.sst_line_k_per_km)
        fronts = fronts_along(supported, water, inside, min_px=parameters.min_line_px)
        on_lines = np.zeros(box.shape, bool)
        for front in fronts:
            on_lines[_cells_along(front, box)] = True
        timed = [replace(front, time_s=front.water_s) for front in fronts]
        return {GRADIENT: water.magnitude, FRONT_POSITION: as_field(thinned(on_lines))}, timed

    def _supported(self, found: Fronts, strong: float) -> Mask:
        """The ridges whose slope a look saw. A steep one may lie further from there, since it outlasts its drift."""
        held, magnitude = (self._east, self._north), found.gradient.magnitude
        east, north = found.gradient.east, found.gradient.north
        near = held[0] * east + held[1] * north >= _LEAST_SEEN_SHARE * magnitude**2
        steep = np.hypot(*held) >= _STEEP * strong
        share = blurred(as_field(steep), _REACH_CELLS)
        steep_east, steep_north = (blurred(each * steep, _REACH_CELLS) for each in held)
        further = steep_east * east + steep_north * north > _LEAST_SEEN_SHARE * magnitude**2 * share
        seen = found.ridges & (near | (further & (share > 0.02) & (magnitude >= _STEEP * strong)))
        return found.ridges & erode(dilate(seen, 2), 1)  # a lone cell that fails breaks no line


def _cells_along(front: Front, box: Box) -> tuple[Indices, Indices]:
    """The cells that a front runs through, with no gap between them."""
    halves = np.arange(0, len(front.lat) - 0.9, 0.5)
    rows, columns = (
        np.rint(np.interp(halves, np.arange(len(offsets)), offsets) / CELL_DEGREES).astype(int).clip(0, size - 1)
        for offsets, size in zip((box.lat[0] - front.lat, front.lon - box.lon[0]), box.shape, strict=True)
    )
    return rows, columns
