"""The cloud masks of NASA's Level 2 files."""

from processors.kernels.strips import in_strips
from storage.errors import FormatError
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening


def screen_by_grade(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass the SST pixels graded from 0, the best, to `max_nasa_quality`."""
    return Screening(in_strips(lambda grade: (grade >= 0) & (grade <= options.max_nasa_quality), images.values(name)))


def screen_by_named_flags(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass the ocean-colour pixels that have none of `ocean_colour_flags`."""
    if not images.meanings(name):
        raise FormatError(f"{name} has no flag_meanings, so cloud and land cannot be told")
    return Screening(~images.flagged(Flags(name, meanings=options.ocean_colour_flags)) & ~images.missing(name))
