"""Find the quality and error images that belong to one SST, in a file that has several SSTs."""

from collections.abc import Iterator, Mapping

from processors.scene import Quantity
from storage.netcdf.decoding import Variable, text_attribute
from storage.readers.names import key_of
from storage.readers.quantities import usual_names

_COMPANIONS = (
    "quality_level", "proximity_confidence", "qual_sst", "dqf", "l2p_flags",
    "sses_bias", "sses_standard_deviation", "dt_analysis", "sst_dtime",
)  # fmt: skip


def ancillary_names(field: Variable, images: Mapping[str, Variable]) -> list[str]:
    """The images that a field names in CF's `ancillary_variables`."""
    named = text_attribute(field, "ancillary_variables").replace(",", " ").split()
    return [key for name in named if (key := key_of(name, images))]


def own_companions(field: str, quantity: Quantity, images: Mapping[str, Variable]) -> dict[str, Variable]:
    """The images that belong to one field, by their usual names: `quality_level_4um` as `quality_level`."""
    declared = ancillary_names(images[field], images)
    found = {}
    for usual in _COMPANIONS:
        candidates = (*(name for name in declared if usual in name), *_spellings(usual, field, quantity))
        if name := next((name for name in candidates if name in images and name != field), None):
            found[usual] = images[name]
    return found


def first_field(field: str, quantity: Quantity, images: Mapping[str, Variable]) -> str | None:
    """The file's main SST or chlorophyll, or None if `field` is that. Images with plain names describe the main one."""
    first = next((name for name in usual_names(quantity) if name in images), field)
    return None if images[first] is images[field] else first


def _spellings(companion: str, field: str, quantity: Quantity) -> Iterator[str]:
    """The names that a companion may have if it carries the field's prefix or suffix, as `quality_level_4um` does."""
    if companion == "qual_sst":
        yield f"qual_{field}"
    yield from (f"{field}_{companion}", f"{companion}_{field}")
    for usual in sorted(usual_names(quantity), key=len, reverse=True):
        before, found, after = field.partition(usual)
        if found and (before or after):
            mark = (before + after).strip("_")
            yield from (f"{before}{companion}{after}", f"{companion}_{mark}", f"{mark}_{companion}")
