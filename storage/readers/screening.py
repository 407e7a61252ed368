"""Apply the masks of the producers that a file follows."""

from collections.abc import Iterable, Sequence

import numpy as np

from processors.arrays import Mask
from processors.scene import Quantity
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Producer, Screening
from storage.readers.producers.table import recognised


def read_screening(images: Images, quantity: Quantity, options: ReadOptions) -> Screening:
    """Screen cloud by the first producer that has a mask for the quantity, and land and ice by all of them."""
    producers = recognised(images.find)
    cloud = _screen_cloud(producers, images, quantity, options)
    land_or_ice = _flagged_by_any(images, (producer.land_or_ice for producer in producers))
    if cloud.land_or_ice is not None:
        land_or_ice |= cloud.land_or_ice
    invalid = cloud.invalid
    if invalid is None:
        invalid = _flagged_by_any(images, (producer.invalid for producer in producers))
    return Screening(cloud.clear, land_or_ice, invalid, cloud.own_mask)


def _screen_cloud(producers: Sequence[Producer], images: Images, quantity: Quantity, options: ReadOptions) -> Screening:
    for mask in (producer.cloud for producer in producers):
        if mask and mask.quantity == quantity and (name := images.find(mask.variable)):
            return mask.screen(images, name, options)
    return Screening()


def _flagged_by_any(images: Images, all_flags: Iterable[Flags | None]) -> Mask:
    found = np.zeros(images.shape, bool)
    for flags in dict.fromkeys(filter(None, all_flags)):
        found |= images.flagged(flags)
    return found
