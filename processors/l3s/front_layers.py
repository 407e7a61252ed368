"""The gradient and the front positions that a composite's file carries, under the names that NOAA's have."""

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.boasnra.bridged_scene import Coast
from processors.boasnra.detect import Fronts, detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.estimates import FILLED
from processors.geometry.tiles import SST, Patch
from processors.scene import Grid, Origin

GRADIENT, FRONT_POSITION = "sst_gradient_magnitude", "sst_front_position"
FRONT_HALO_CELLS = 32
"""How far around its own cells a tile needs SST, for its fronts and bridges to run on into its neighbours'."""


def patch_fronts(
    patch: Patch, origin: Origin, parameters: FrontParameters, coast: Coast | None, *, with_lines: bool = True
) -> Fronts:
    """The fronts of a patch's SST. Its `RESTORAL_LAYERS`, if it has them, tell which lines are unconfirmed."""
    box = patch.box
    grid = Grid(
        origin=origin, quantity="sst", values=patch.layers[SST], lat=box.lat, lon=box.lon, clear=None,
        land_or_ice=np.zeros(box.shape, bool), layers=patch.layers,
    )  # fmt: skip
    return detect_fronts(grid, parameters, coast=coast, with_lines=with_lines)


def front_layers(fronts: Fronts) -> dict[str, Field]:
    """The gradient in K/km, 1 on the lines of fronts, and 1 in bridged cells. The last two are 0 in all other water."""
    water = np.isfinite(fronts.filtered)
    flags = {FRONT_POSITION: fronts.ridges, FILLED: fronts.filled}
    return {GRADIENT: fronts.gradient.magnitude} | {
        name: keep_where(water, as_field(flag)) for name, flag in flags.items()
    }
