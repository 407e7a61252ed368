"""The confidence model as a netCDF file of plain arrays. Reading one runs no code of its author's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from processors.arrays import Field
from processors.confidence.model import EXPERT_BANDS, EXPERT_FEATURES, Components, Expert, Model
from storage.errors import InputError
from storage.netcdf.container import open_netcdf
from storage.netcdf.definitions import put_array

FORMAT_VERSION = 1
_FORMAT_ATTRIBUTE = "seafront_model_format"
_MAX_VALUES = 100_000
_OF_A_CLASS = {"means": ("kind", "feature"), "axes": ("kind", "component", "feature"), "log_peaks": ("kind",)}
_OF_AN_EXPERT = {
    "trend": ("feature", "condition"),
    "similarities": ("knot",),
    "confidences": ("knot",),
    **{f"{side}_{name}": dimensions for side in ("clear", "cloud") for name, dimensions in _OF_A_CLASS.items()},
}


def write_model(path: Path, model: Model, attributes: Mapping[str, Any]) -> None:
    with open_netcdf(path, "w") as dataset:
        put_array(dataset, "baseline", ("night_or_day", "term"), model.baseline.astype(float))
        for name, expert in model.experts.items():
            group = dataset.createGroup(name)
            group.bands = " ".join(EXPERT_BANDS[name])
            classes = {
                f"{side}_{part}": values
                for side in ("clear", "cloud")
                for part, values in vars(getattr(expert, side)).items()
            }
            for variable, dimensions in _OF_AN_EXPERT.items():
                put_array(group, variable, dimensions, (vars(expert) | classes)[variable].astype(float))
        own = {"title": "Seafront clear-sky confidence model", _FORMAT_ATTRIBUTE: np.int32(FORMAT_VERSION)}
        facts = {"bands": " ".join(model.bands), "seafront_simulated": str(model.simulated).lower()}
        dataset.setncatts({**own, **facts, **attributes})


def read_model(path: Path) -> Model:
    """Read a model, and refuse a file that is not one, is damaged or is of a later format."""
    if not path.is_file():
        raise InputError(path, "no such model file")
    try:
        with open_netcdf(path) as dataset:
            if _FORMAT_ATTRIBUTE not in dataset.ncattrs():
                raise InputError(path, "is not a model; `seafront train` makes one")
            if (version := int(dataset.getncattr(_FORMAT_ATTRIBUTE))) > FORMAT_VERSION:
                raise InputError(path, f"has model format {version}; this release reads up to {FORMAT_VERSION}")
            experts = {name: _expert(group, EXPERT_FEATURES[name]) for name, group in dataset.groups.items()}
            baseline = _array(dataset, "baseline", ("night_or_day", "term"))
            if not experts or baseline.shape not in ((2, 2), (2, 5)):
                raise ValueError("a part is missing")
            return Model(experts, baseline, dataset.getncattr("seafront_simulated") == "true")
    except (OSError, RuntimeError, KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(path, f"is not a model, or is damaged ({cause})") from error


def _expert(group: netCDF4.Group, features: int) -> Expert:
    arrays = {name: _array(group, name, dimensions) for name, dimensions in _OF_AN_EXPERT.items()}
    if arrays["trend"].shape != (features, 2) or not all(np.isfinite(part).all() for part in arrays.values()):
        raise ValueError(f"{group.name} has the wrong shape, or gaps")
    knots, confidences = arrays["similarities"], arrays["confidences"]
    if (np.diff(knots) <= 0).any() or (np.diff([0, *confidences, 1]) < -1e-9).any():
        raise ValueError(f"the calibration of {group.name} does not rise from 0 to 1")
    clear, cloud = (Components(*(arrays[f"{side}_{name}"] for name in _OF_A_CLASS)) for side in ("clear", "cloud"))
    return Expert(arrays["trend"], clear, cloud, knots, confidences)


def _array(group: netCDF4.Dataset, name: str, dimensions: tuple[str, ...]) -> Field:
    variable = group.variables[name]
    if variable.dimensions != dimensions or not 0 < variable.size <= _MAX_VALUES:
        raise ValueError(f"{name} has the wrong shape")
    return np.asarray(variable[...], float)
