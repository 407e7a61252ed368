"""Find cloud that leaked through a look's mask, with the other looks as witnesses."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field
from processors.l3s.parameters import CollateParameters
from processors.neighbourhood import box_mean


def leaked_cloud(looks: Sequence[Field], composite: Field, parameters: CollateParameters) -> list[Mask]:
    """Cells colder than both the composite and the warmest look. A cell's warmest look always stays."""
    levelled = [look - box_mean(look - composite, parameters.offset_window) for look in looks]
    warmest = np.fmax.reduce(levelled)
    # Water as cold as this close by means that a front may have moved here.
    witness = _coldest_nearby(warmest, parameters.front_drift_cells)
    limit = np.minimum(composite - parameters.colder_than_composite_k, witness - parameters.colder_than_warmest_k)
    return [look < limit for look in levelled]


def _coldest_nearby(values: Field, radius: int) -> Field:
    return as_field(ndimage.minimum_filter(np.nan_to_num(values, nan=np.inf), 2 * radius + 1))
