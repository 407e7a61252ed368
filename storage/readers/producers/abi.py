"""The data quality flag of the GOES-R Advanced Baseline Imager's own Level 2."""

from processors.kernels.strips import in_strips
from storage.readers.cf_flags import passing, screen_by_meanings
from storage.readers.images import Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening


def screen_by_dqf(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass what the flag's own words call good, or else 0."""
    if passing(images, name):
        return screen_by_meanings(images, name, options)
    return Screening(in_strips(lambda flag: flag == 0, images.values(name)))
