"""Read each producer's cloud mask. The table of producers says which function reads which variable."""

import numpy as np

from processors.arrays import Mask
from processors.flags import MICROWAVE_FLAG, NO_PRODUCER_MASK_MEANING, UNCONFIRMED_MEANING
from processors.kernels.strips import in_strips
from processors.quality import ACCEPTABLE_QUALITY, BEST_QUALITY
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, text_attribute
from storage.readers.cf_flags import passing, screen_by_meanings
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening

_LOWERED = Flags("l2p_flags", meanings=(UNCONFIRMED_MEANING, NO_PRODUCER_MASK_MEANING))
_OWN_MASK = Flags("l2p_flags", meanings=(NO_PRODUCER_MASK_MEANING,))
_ACSPO_INVALID, _ACSPO_LAND_OR_ICE, _ACSPO_CLASS_SHIFT = 1, 4 | 32, 6
_OLCI_FAILING = (
    "INVALID", "LAND", "CLOUD", "CLOUD_AMBIGUOUS", "CLOUD_MARGIN", "SNOW_ICE",
    "COSMETIC", "SATURATED", "SUSPECT", "HISOLZEN", "HIGHGLINT",
)  # fmt: skip
_NEURAL_NET, _BAND_RATIO = ("OCNN_FAIL",), ("AC_FAIL", "WHITECAPS", "OC4ME_FAIL")


def screen_by_quality_level(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass GHRSST's pixels of `min_quality_level` or better, and those whose quality Seafront lowered itself."""
    quality = images.values(name)
    clear = in_strips(lambda strip: (strip >= options.min_quality_level) & (strip <= BEST_QUALITY), quality)
    if not images.bits(_LOWERED):
        return Screening(clear)
    # These cells had passed the screening of their input before they were lowered.
    clear |= images.flagged(_LOWERED) & in_strips(lambda strip: strip == ACCEPTABLE_QUALITY, quality)
    return Screening(clear, own_mask=bool(images.flagged(_OWN_MASK).any()))


def microwave_pixels(images: Images) -> Mask:
    """The pixels with the lowest bit of `l2p_flags`, unless the file gives that bit another meaning."""
    words = (
        [word for word, bits in images.meanings("l2p_flags").items() if bits == MICROWAVE_FLAG]
        if images.find("l2p_flags")
        else []
    )
    is_microwave = not words or any("MICROWAVE" in word or "MW" in word for word in words)
    return images.flagged(Flags("l2p_flags", bits=MICROWAVE_FLAG * is_microwave))


def screen_by_class(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Read ACSPO's native mask, whose one byte holds land, ice, validity and, in its top two bits, cloud."""
    return Screening(
        clear=(images.words(name).astype(np.uint8) >> _ACSPO_CLASS_SHIFT == 0) & ~images.missing(name),
        land_or_ice=images.flagged(Flags(name, bits=_ACSPO_LAND_OR_ICE)),
        invalid=images.flagged(Flags(name, bits=_ACSPO_INVALID)),
    )


def screen_by_grade(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass NASA's SST pixels graded from 0, the best, to `max_nasa_quality`."""
    return Screening(in_strips(lambda grade: (grade >= 0) & (grade <= options.max_nasa_quality), images.values(name)))


def screen_by_named_flags(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass NASA's ocean-colour pixels that have none of `ocean_colour_flags`."""
    if not images.meanings(name):
        raise FormatError(f"{name} has no flag_meanings, so cloud and land cannot be told")
    return Screening(~images.flagged(Flags(name, meanings=options.ocean_colour_flags)) & ~images.missing(name))


def screen_by_dqf(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass what the words of the GOES-R imager's data quality flag call good, or else 0."""
    if passing(images, name):
        return screen_by_meanings(images, name, options)
    return Screening(in_strips(lambda flag: flag == 0, images.values(name)))


def screen_by_wqsf(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Pass OLCI's pixels with no flag for cloud or bad light, or for a failure of the algorithm that is read."""
    known = images.meanings(name)
    if not known:
        raise FormatError(f"{name} has no flag_meanings, so cloud and land cannot be told")
    failing = {*_OLCI_FAILING, *(_NEURAL_NET if images.field.endswith("nn") else _BAND_RATIO)}
    # SNAP puts the variable's name before each word.
    words = tuple(word for word in known if word.removeprefix(f"{name.upper()}_") in failing)
    return Screening(~images.flagged(Flags(name, meanings=words)) & ~images.missing(name))


def is_cloud_byte(variable: Variable) -> bool:
    """Whether a variable called `cloud` is neither a share of cloud nor flags that explain themselves."""
    is_share = text_attribute(variable, "units") in ("%", "percent") or "fraction" in text_attribute(
        variable, "standard_name", "long_name"
    )
    return not (is_share or text_attribute(variable, "flag_meanings"))


def screen_by_failed_tests(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Pass CoastWatch's pixels that failed no cloud test. Their 0 may be the fill value, and so have become NaN."""
    return Screening(np.nan_to_num(images.stored(name)) == 0)
