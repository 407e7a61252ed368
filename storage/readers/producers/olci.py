"""The water quality and science flags of Sentinel-3 OLCI's Level 2."""

from storage.errors import FormatError
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening

_ALWAYS = (
    "INVALID", "LAND", "CLOUD", "CLOUD_AMBIGUOUS", "CLOUD_MARGIN", "SNOW_ICE",
    "COSMETIC", "SATURATED", "SUSPECT", "HISOLZEN", "HIGHGLINT",
)  # fmt: skip
_NEURAL_NET, _BAND_RATIO = ("OCNN_FAIL",), ("AC_FAIL", "WHITECAPS", "OC4ME_FAIL")


def screen_by_wqsf(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Pass the pixels with no flag for cloud or bad light, and none for a failure of the algorithm that is read."""
    known = images.meanings(name)
    if not known:
        raise FormatError(f"{name} has no flag_meanings, so cloud and land cannot be told")
    failing = {*_ALWAYS, *(_NEURAL_NET if images.field.endswith("nn") else _BAND_RATIO)}
    # SNAP puts the variable's name before each word.
    words = tuple(word for word in known if word.removeprefix(f"{name.upper()}_") in failing)
    return Screening(~images.flagged(Flags(name, meanings=words)) & ~images.missing(name))
