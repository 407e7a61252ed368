"""Turn skin SST into the sub-skin SST that gridded products hold."""

from processors.arrays import as_field
from processors.geometry.tiles import SST, Patch

SKIN_ADJUSTMENT = "skin_adjustment"
"""The layer that says how much was added to each cell."""


def as_subskin(skin: Patch, cool_skin_k: float) -> Patch:
    """Warm a patch of skin SST by the depression of the cool skin, and record that in a layer.

    >>> import numpy as np
    >>> from processors.geometry.tiles import Box
    >>> patch = as_subskin(Patch(Box(0, 0, 1, 2), {SST: np.array([[290, np.nan]])}), 0.17)
    >>> print(patch.layers[SST], patch.layers[SKIN_ADJUSTMENT])
    [[290.17    nan]] [[0.17  nan]]
    """
    warmed = {name: as_field(skin.layers[name] + cool_skin_k) for name in (SST, "dt_analysis") if name in skin.layers}
    return Patch(skin.box, {**skin.layers, **warmed, SKIN_ADJUSTMENT: as_field(skin.layers[SST] * 0 + cool_skin_k)})
