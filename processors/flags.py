"""The bits of GHRSST's `l2p_flags` that gridded products carry."""

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field

MICROWAVE_FLAG, DAY_FLAG = 1, 512
UNCONFIRMED_FLAG, NO_PRODUCER_MASK_FLAG = 1024, 2048
"""The two reasons for which Seafront holds a cell below the best quality."""

UNCONFIRMED_MEANING, NO_PRODUCER_MASK_MEANING = "seafront_unconfirmed_restoral", "seafront_no_producer_mask"
"""Their words in `flag_meanings`. Readers go by these, because other producers have their own uses for the bits."""


def bits_of(layer: Field) -> NDArray[np.int16]:
    """A layer of flags as integers, with no bit set where it has no value."""
    with np.errstate(invalid="ignore"):
        return np.asarray(layer.astype(np.int16) * ~np.isnan(layer), np.int16)
