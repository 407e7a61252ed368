"""Find the SST or chlorophyll among a file's variables, and put it and the other images in Seafront's units."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from processors.arrays import Field, as_field
from processors.scene import Quantity, SstKind
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, text_attribute
from storage.netcdf.steps import has_values
from storage.readers import units
from storage.readers.names import key_of
from storage.readers.producers.table import known_names
from storage.readers.units import CELSIUS, SAME, Linear
from storage.readers.wording import listed, quoted

POINTS = "is a list of points, not a swath or a grid; grid it first, or give measurements in the water to `matchup`"

_STANDARD_NAMES: dict[Quantity, str] = {
    "sst": r"(sea|lake)_surface_((sub)?skin_|foundation_|water_)?temperature",
    "chlorophyll": r"mass_concentration(_of)?_chlorophyll(_a|_concentration)?_in_sea_water",
}
# Wide, because a retrieval under cloud can be as cold as the cloud's top.
_POSSIBLE_K = (100.0, 350.0)
_POSSIBLE_MG_M3 = (1e-4, 1e3)
_SAMPLE_STRIDE = 101
_TEMPERATURES = ("brightness_temperature", "sea_surface_temperature")
_DIFFERENCES = ("dt_analysis", "sses_bias", "sses_standard_deviation")
_OTHER_UNITS = {"sst_dtime": "s", "satellite_zenith_angle": "degree", "wind_speed": "m s-1", "sea_ice_fraction": "1"}
# Sub-skin comes first, because its name holds that of the skin.
_SST_KINDS: dict[SstKind, str] = {
    "subskin": r"sub[-_ ]?skin",
    "skin": r"skin",
    "foundation": r"foundation|sstfnd",
    "depth": r"sea[_ ]water[_ ]temperature|depth|sst\d+c?m",
}


def find_field(variables: Mapping[str, Variable], wanted: str | None) -> tuple[Variable, Quantity]:
    """The variable that is `wanted`, or else the SST or chlorophyll. `variables` is keyed by lower-case name."""
    images = {name: variable for name, variable in variables.items() if variable.ndim >= 2}
    if wanted is not None:
        if (key := key_of(wanted, images)) is None:
            raise FormatError(f"has no 2-D variable named {wanted}; variables present: {_present(variables)}")
        return images[key], _quantity_of(key, images[key])
    for quantity in _STANDARD_NAMES:
        matches = [name for name in usual_names(quantity) if name in images]
        matches += [name for name, image in images.items() if _has_standard_name(image, quantity)]
        if matches:
            return images[matches[0]], quantity
    for name, variable in variables.items():
        if variable.ndim == 1 and (name in usual_names("sst") or _has_standard_name(variable, "sst")):
            raise FormatError(f"{variable.name} {POINTS}")
    raise FormatError(f"holds no SST or chlorophyll; variables present: {_present(variables)}; --var names one")


def adjusted_or_raw(
    raw: Variable, variables: Mapping[str, Variable], attribute: Callable[[str], str]
) -> tuple[Variable, dict[str, str]]:
    """The adjusted SST of another producer's composite, if it has one beside the `raw`, and a note on the choice.

    The raw SST steps where its sensors meet.
    """
    is_of_one_sensor = attribute("processing_level").upper().startswith(("L2", "L3U", "L3C"))
    words = "adjusted|adj|bias_corrected|debiased"
    pattern = rf"({words})_(sst|sea_surface_temperature)|(sst|sea_surface_temperature)_({words})"
    twins = (each for name, each in variables.items() if re.fullmatch(pattern, name) and name != raw.name.lower())
    adjusted = next((each for each in twins if each.dimensions == raw.dimensions), None)
    if adjusted is None or is_of_one_sensor or attribute("seafront_version"):
        return raw, {}
    if has_values(adjusted):
        return adjusted, {"variable": f"{adjusted.name} is read; --var {raw.name} reads the unadjusted SST"}
    return raw, {"variable": f"{raw.name} is read, since {adjusted.name} is empty"}


def usual_names(quantity: Quantity) -> list[str]:
    return known_names(lambda producer: producer.sst if quantity == "sst" else producer.chlorophyll)


def to_kelvin(variable: Variable, values: Field) -> Field:
    """Convert temperatures to kelvin in place.

    Without units the values decide; units that contradict them are refused.
    """
    stated = text_attribute(variable, "units")
    scale = units.to_kelvin(stated) if stated else SAME
    if scale is None:
        raise _unknown_unit(variable, "temperature")
    # The warm end, because most of a granule may be cloud.
    if (warm := _quantile(values, 0.9)) is None:
        return values
    scale = CELSIUS if not stated and warm < _POSSIBLE_K[0] else scale
    lowest, highest = _POSSIBLE_K if scale == SAME else (173.15, 318.15)
    if not lowest < warm * scale.factor + scale.offset < highest:
        raise FormatError(f"{variable.name} has units {quoted(stated)}, but its values are around {warm:.4g}")
    if scale.factor != 1:
        values *= scale.factor
    if scale.offset:
        values += scale.offset
    if np.fmin.reduce(values, None) < _POSSIBLE_K[0] or np.fmax.reduce(values, None) > _POSSIBLE_K[1]:
        values[(values < _POSSIBLE_K[0]) | (values > _POSSIBLE_K[1])] = np.nan
    return values


def to_mg_per_m3(variable: Variable, values: Field) -> Field:
    """Convert chlorophyll to mg/m3. Units that contradict the values are refused."""
    stated = text_attribute(variable, "units")
    text = stated or "mg m-3"
    # SNAP gives the units of the concentration, and says apart that it stored the logarithm.
    if text_attribute(variable, "log10_scaled").lower() in ("true", "1") and units.linear(text, "mg m-3"):
        text = f"lg(re {text})"
    if (convert := units.to_concentration(text)) is None:
        raise _unknown_unit(variable, "concentration")
    with np.errstate(over="ignore"):
        middle = _quantile(values, 0.5)
        if middle and not _POSSIBLE_MG_M3[0] < convert(np.array(middle)) < _POSSIBLE_MG_M3[1]:
            raise FormatError(f"{variable.name} has units {quoted(stated)}, but its values are around {middle:.4g}")
        converted = as_field(convert(values))
    if converted is not values:
        converted[np.isinf(converted)] = np.nan
    return converted


def layer_conversion(name: str, variable: Variable) -> Linear:
    """How to put an image other than the quantity into the units that GHRSST gives an image of that `name`."""
    stated = text_attribute(variable, "units")
    if not stated:
        return SAME
    if name in _DIFFERENCES or name.startswith(_TEMPERATURES):
        if (scale := units.to_kelvin(stated)) is None:
            raise _unknown_unit(variable, "temperature")
        return Linear(scale.factor) if name in _DIFFERENCES else scale
    if name not in _OTHER_UNITS:
        return SAME
    found = units.linear(stated, _OTHER_UNITS[name])
    if found is None or (name == "sst_dtime" and not units.seconds_in(stated)):
        raise _unknown_unit(variable, {"s": "time", "degree": "angle", "1": "share"}.get(_OTHER_UNITS[name], "speed"))
    return found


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
    found = (kind for name in names for kind, pattern in _SST_KINDS.items() if re.search(pattern, name.lower()))
    return next(found, "unknown")


def _unknown_unit(variable: Variable, kind: str) -> FormatError:
    stated = quoted(text_attribute(variable, "units"))
    return FormatError(f"{variable.name} has units {stated}, which is no known unit of {kind}")


def _quantile(values: Field, share: float) -> float | None:
    sample = values.ravel()[::_SAMPLE_STRIDE]
    finite = sample[np.isfinite(sample)]
    if finite.size < 1000:
        finite = values[np.isfinite(values)]
    return float(np.quantile(finite[:: max(1, finite.size // 10_000)], share)) if finite.size else None


def _present(variables: Mapping[str, Variable]) -> str:
    """The names of the variables, or only of the images if they are many."""
    few = len(variables) <= 25
    return listed(variable.name for variable in variables.values() if few or variable.ndim >= 2)


def _has_standard_name(variable: Variable, quantity: Quantity) -> bool:
    return bool(re.fullmatch(_STANDARD_NAMES[quantity], text_attribute(variable, "standard_name")))


def _quantity_of(name: str, variable: Variable) -> Quantity:
    stated = text_attribute(variable, "units")
    if name in usual_names("sst") or _has_standard_name(variable, "sst") or (stated and units.to_kelvin(stated)):
        return "sst"
    if "chl" in name or _has_standard_name(variable, "chlorophyll") or (stated and units.to_concentration(stated)):
        return "chlorophyll"
    raise FormatError(f"cannot tell whether {variable.name} (units {quoted(stated)}) is SST or chlorophyll")
