"""The mask of ACSPO's native L2, which holds cloud, land, ice and validity in one byte."""

import numpy as np

from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening

_INVALID, _LAND_OR_ICE, _CLASS_SHIFT = 1, 4 | 32, 6


def screen_by_class(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Pass the pixels whose top two bits say clear."""
    return Screening(
        clear=(images.words(name).astype(np.uint8) >> _CLASS_SHIFT == 0) & ~images.missing(name),
        land_or_ice=images.flagged(Flags(name, bits=_LAND_OR_ICE)),
        invalid=images.flagged(Flags(name, bits=_INVALID)),
    )
