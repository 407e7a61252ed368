"""The gradient and the front positions that a composite's file carries, under the names that NOAA's have."""

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.geometry.tiles import SST, Patch
from processors.scene import Grid, Origin

GRADIENT, FRONT_POSITION = "sst_gradient_magnitude", "sst_front_position"
FRONT_HALO_CELLS = 24
"""How far around its own cells a tile needs SST, for its fronts to run on into its neighbours'."""


def front_layers(composite: Patch, origin: Origin, parameters: FrontParameters) -> dict[str, Field]:
    """The gradient in K/km, and 1 on the lines of fronts. Like NOAA's, the positions are 0 in all other clear cells."""
    box, sst = composite.box, composite.layers[SST]
    grid = Grid(
        origin=origin, quantity="sst", values=sst, lat=box.lat, lon=box.lon, clear=None,
        land_or_ice=np.zeros(box.shape, bool),
    )  # fmt: skip
    fronts = detect_fronts(grid, parameters)
    return {GRADIENT: fronts.gradient.magnitude, FRONT_POSITION: keep_where(np.isfinite(sst), as_field(fronts.ridges))}
