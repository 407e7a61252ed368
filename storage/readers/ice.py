"""Find the land and sea ice that a file marks in its own way, and that no producer's row describes."""

import re
from collections.abc import Mapping

import numpy as np

from processors.arrays import Mask
from storage.netcdf.decoding import Variable, attribute, text_attribute
from storage.readers import cf_flags
from storage.readers.flag_words import Sense
from storage.readers.images import Images
from storage.readers.units import linear

LEAST_CONCENTRATION = 0.15
"""The usual edge of the ice, as in NSIDC's sea ice extent."""

_CONCENTRATION = re.compile(
    r"(sea_?)?ice(_?(area_)?(c|cn|conc|concentration|frac|fraction|cover|percent))?|aice|sic|siconc"
)
_DESCRIBED = re.compile(r"(sea[ _])?ice[ _](area[ _])?(concentration|fraction|cover(age)?)")
_OF_SURFACE, _OF_OTHER_THINGS = re.compile("mask|surface|land|ice|lsm"), re.compile("cloud|cld|phase|source|precip")


def surface_masks(view: Images, images: Mapping[str, Variable]) -> list[str]:
    """The flags that tell water from land or ice, as a `mask` does whose meanings are "water land ice"."""
    return [
        name
        for name in images
        if _OF_SURFACE.search(name)
        and not _OF_OTHER_THINGS.search(name)
        and Sense.LAND_OR_ICE in cf_flags.senses(view, name)
    ]


def ice_concentration(view: Images, images: Mapping[str, Variable]) -> str | None:
    """The image that gives the share of each cell under ice, by its name or its description."""
    for name, variable in images.items():
        described = (text_attribute(variable, key).lower() for key in ("standard_name", "long_name"))
        is_called_so = _CONCENTRATION.fullmatch(name) or any(map(_DESCRIBED.fullmatch, described))
        if is_called_so and _scale(variable) and not view.conditions(name):
            return name
    return None


def under_ice(images: Images, name: str, variable: Variable) -> Mask:
    """The pixels with enough ice. The values say whether it is in percent, since OISST labels its fractions so."""
    share = images.values(name)[:]
    most, scale = float(np.fmax.reduce(share, None, initial=0)), _scale(variable)
    is_whole = np.dtype(variable.dtype).kind in "iu" and attribute(variable, "scale_factor") is None
    if scale == 1:
        scale = 0.01 if most > 3 else 1  # fractions have codes for land of up to 2.55
    elif most <= 1.001 and not is_whole:
        scale = 1
    return np.asarray(share * scale >= LEAST_CONCENTRATION - 1e-6)


def _scale(variable: Variable) -> float:
    """What turns a concentration into a fraction, by its units. It is 0 for a thickness or a temperature."""
    found = linear(text_attribute(variable, "units") or "1", "1")
    return found.factor if found else 0
