"""Find the SST or chlorophyll among a file's variables, and put it in our units."""

import re
from collections.abc import Mapping

import numpy as np

from processors.arrays import Field
from processors.scene import Quantity
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, text_attribute
from storage.readers.producers.table import known_names

_STANDARD_NAMES: dict[Quantity, str] = {
    "sst": r"sea_surface_((sub)?skin_|foundation_)?temperature",
    "chlorophyll": r"mass_concentration(_of)?_chlorophyll(_a|_concentration)?_in_sea_water",
}
_KELVIN, _CELSIUS = {"k", "kelvin", "kelvins"}, {"c", "celsius", "centigrade", "celcius"}
_ZERO_CELSIUS_K = 273.15
# Wide, because a retrieval under cloud can be as cold as the cloud's top.
_POSSIBLE_K = (100.0, 350.0)
_SAMPLE_STRIDE = 101


def find_field(variables: Mapping[str, Variable], wanted: str | None) -> tuple[Variable, Quantity]:
    """Find the variable that is `wanted`, or else the SST or chlorophyll. `variables` is keyed by lower-case name."""
    images = {name: variable for name, variable in variables.items() if variable.ndim >= 2}
    present = ", ".join(variable.name for variable in variables.values()) or "none"
    if wanted is not None:
        if wanted.lower() not in images:
            raise FormatError(f"has no 2-D variable named {wanted}; variables present: {present}")
        return images[wanted.lower()], _quantity_of(images[wanted.lower()])
    for quantity in _STANDARD_NAMES:
        matches = [images[name] for name in _usual_names(quantity) if name in images]
        matches += [image for image in images.values() if _has_standard_name(image, quantity)]
        if matches:
            return matches[0], quantity
    raise FormatError(f"holds no SST or chlorophyll; variables present: {present}")


def to_kelvin(variable: Variable, values: Field) -> Field:
    """Convert temperatures to kelvin in place.

    Without units the values decide; units that contradict them are refused.
    """
    units = _temperature_units(variable)
    sample = values.ravel()[::_SAMPLE_STRIDE]
    finite = sample[np.isfinite(sample)]
    if finite.size < 1000:
        finite = values[np.isfinite(values)]
    if not finite.size:
        return values
    # The warm end, because most of a granule may be cloud.
    warm = float(np.quantile(finite[:: max(1, finite.size // 10_000)], 0.9))
    looks_like = "K" if _POSSIBLE_K[0] < warm < _POSSIBLE_K[1] else "C" if -100 < warm < 45 else None
    stated = text_attribute(variable, "units")
    if stated and units is None:
        raise FormatError(f"{variable.name} has units {stated!r}, which are neither kelvin nor Celsius")
    if looks_like is None or units not in (None, looks_like):
        raise FormatError(f"{variable.name} has units {stated!r}, but its values are around {warm:.4g}")
    if looks_like == "C":
        values += _ZERO_CELSIUS_K
    if np.fmin.reduce(values, None) < _POSSIBLE_K[0] or np.fmax.reduce(values, None) > _POSSIBLE_K[1]:
        values[(values < _POSSIBLE_K[0]) | (values > _POSSIBLE_K[1])] = np.nan
    return values


def _usual_names(quantity: Quantity) -> list[str]:
    return known_names(lambda producer: producer.sst if quantity == "sst" else producer.chlorophyll)


def _temperature_units(variable: Variable) -> str | None:
    word = re.sub(r"deg(ree)?s?|[^a-z]", "", text_attribute(variable, "units").lower())
    return "K" if word in _KELVIN else "C" if word in _CELSIUS else None


def _has_standard_name(variable: Variable, quantity: Quantity) -> bool:
    return bool(re.fullmatch(_STANDARD_NAMES[quantity], text_attribute(variable, "standard_name")))


def _quantity_of(variable: Variable) -> Quantity:
    name = variable.name.lower()
    if _temperature_units(variable) or name in _usual_names("sst") or _has_standard_name(variable, "sst"):
        return "sst"
    units = text_attribute(variable, "units").lower()
    if "chl" in name or units.startswith(("mg", "milligram")) or _has_standard_name(variable, "chlorophyll"):
        return "chlorophyll"
    raise FormatError(f"cannot tell whether {variable.name} (units {units!r}) is SST or chlorophyll")
