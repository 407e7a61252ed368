"""Run the SST Pattern Test on a full disc a block of rows at a time, so that it takes no more memory than a granule."""

from dataclasses import fields, replace

import numpy as np

from processors.arrays import Field
from processors.scene import Swath
from processors.spt.parameters import SptParameters
from processors.spt.restore import Restoral, restore_clear_sky

HALO_ROWS = 256
"""Some 500 km, from which a block sees the fronts and the clear sea beyond its seam."""


def restore_in_blocks(swath: Swath, reference: Field, parameters: SptParameters, blocks: list[range]) -> Restoral:
    """Restore each of some ranges of rows, which together make up the swath, with a halo around it."""
    if len(blocks) == 1:
        return restore_clear_sky(swath, reference, parameters)
    names = [field.name for field in fields(Restoral) if field.name != "deleted"]
    whole = {name: np.zeros(swath.values.shape, np.int32 if name == "segments" else bool) for name in names}
    for rows in blocks:
        read = slice(max(0, rows.start - HALO_ROWS), rows.stop + HALO_ROWS)
        images = {name: getattr(swath, name) for name in ("values", "lat", "lon", "clear", "land_or_ice", "reference")}
        block = replace(swath, layers={}, **{name: image[read] for name, image in images.items() if image is not None})
        part = restore_clear_sky(block, reference[read], parameters)
        for name, image in whole.items():
            image[rows.start : rows.stop] = getattr(part, name)[rows.start - read.start : rows.stop - read.start]
        del part
    return Restoral(**whole)
