"""Tell which layer of the sea a file's SST is the temperature of."""

import re

from processors.scene import SstKind
from storage.netcdf.decoding import Variable, text_attribute

# Sub-skin comes first, because its name holds that of the skin.
_PATTERNS: dict[SstKind, str] = {
    "subskin": r"sub[-_ ]?skin",
    "skin": r"skin",
    "foundation": r"foundation|sstfnd",
    "depth": r"sea[_ ]water[_ ]temperature|depth|sst\d+c?m",
}


def sst_kind(sst: Variable, product_name: str) -> SstKind:
    """The layer that the SST's standard name gives, or else its long name, or else GHRSST's name for the product."""
    in_name = re.search(r"SST(subskin|skin|fnd|depth|\d+c?m)\b", product_name.replace("_", "-"))
    return kind_named(
        *(text_attribute(sst, name) for name in ("standard_name", "long_name")), in_name[0] if in_name else ""
    )


def kind_named(*names: str) -> SstKind:
    """The layer in the first of these names that gives one.

    >>> kind_named("sea_surface_temperature", "ABI L2+ Sea Surface (Skin) Temperature"), kind_named("SST1m")
    ('skin', 'depth')
    """
    found = (kind for name in names for kind, pattern in _PATTERNS.items() if re.search(pattern, name.lower()))
    return next(found, "unknown")
