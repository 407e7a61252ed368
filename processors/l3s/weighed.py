"""Describe a look for merging: its SST, how much each cell counts, and how sharply and when it was seen."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where, known_or
from processors.geometry.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE
from processors.geometry.tiles import CELL_DEGREES, CONFIDENCE, SST, Patch
from processors.instruments import Sensor
from processors.kernels.compiled import kernel
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters

SHARP_CELLS = 0.75
"""Gridding blurs a smaller footprint to about this size."""

_CELL_KM, _POLAR_ORBIT_KM = CELL_DEGREES * KM_PER_DEGREE, 800.0
_SHARP, _ZERO = np.float32(SHARP_CELLS), np.float32(0)
_MID_SWATH_ZENITH = 35.0


@dataclass(frozen=True)
class Weighed:
    """A look, ready to be merged. Its SST is NaN where it is not clear."""

    sst: Field
    weight: Field
    footprint: Field | np.float32 = _SHARP
    """In cells."""
    hours: Field | np.float32 = _ZERO
    """Since any time that all the looks share."""
    microwave: bool = False
    sunlit: Mask | np.bool = np.False_


def by_light(looks: Sequence[Weighed]) -> list[Sequence[Weighed]]:
    """Split looks into their dark cells and their sunlit ones, if they have both.

    Between night and day the sea changes too much for the colder of two looks to be taken for cloud.
    """
    groups = [[np.isfinite(look.sst) & (look.sunlit == light) for look in looks] for light in (False, True)]
    if not all(any(map(np.any, cells)) for cells in groups):
        return [looks]
    return [
        [replace(look, sst=keep_where(own, look.sst)) for look, own in zip(looks, cells, strict=True)]
        for cells in groups
    ]


def footprint_cells(sensor: Sensor, cos_zenith: Field) -> Field:
    """The length of a sensor's footprint on the sea, in cells, at a view angle.

    >>> from processors.instruments import SENSORS
    >>> for name in ("VIIRS", "MODIS", "ABI", "AMSR2"):
    ...     print(name, footprint_cells(SENSORS[name], np.cos(np.radians([0, 45, 65]))).round(1))
    VIIRS [0.8 0.8 0.8]
    MODIS [0.8 0.9 2.1]
    ABI [0.9 1.3 2.1]
    AMSR2 [22.5 22.5 22.5]
    """
    if sensor.microwave:  # it scans a cone, at one angle
        growth = np.ones_like(cos_zenith)
    elif sensor.geostationary:
        growth = 1 / cos_zenith
    else:
        below_km, height_km = EARTH_RADIUS_KM * cos_zenith, _POLAR_ORBIT_KM
        growth = (np.sqrt(below_km**2 + height_km * (height_km + 2 * EARTH_RADIUS_KM)) - below_km) / height_km
        # VIIRS, which trims its scans toward the edge, also adds up fewer samples there, so only the range counts.
        growth = growth if sensor.deletes_overlap else growth / cos_zenith
    return as_field(np.maximum(growth * (sensor.resolution_km / _CELL_KM), SHARP_CELLS))


def weighted_mean(fields: Sequence[Field], weights: Sequence[Field]) -> Field:
    """Average cell by cell, over the fields that have a value there."""
    if len(fields) == 1:
        return keep_where(np.isfinite(weights[0]) & (weights[0] != 0), fields[0])
    total, weight_sum = np.zeros((2, *fields[0].shape), np.float32)
    for values, weight in zip(fields, weights, strict=True):
        _accumulate(as_field(values), as_field(weight), total, weight_sum)
    with np.errstate(invalid="ignore"):
        return as_field(total / weight_sum)


def weigh(looks: Sequence[Look], reference_time: datetime, parameters: CollateParameters) -> list[Weighed]:
    """Describe looks on one box for merging.

    A geostationary imager's looks share their bias and their blur, so in each cell they share one look's weight.
    """
    repeats: dict[str, Field] = defaultdict(lambda: np.zeros(looks[0].patch.box.shape, np.float32))
    for look in (look for look in looks if look.origin.instrument.geostationary):
        repeats[look.origin.platform] += np.isfinite(look.patch.layers[SST])

    def weighed(look: Look) -> Weighed:
        sensor, layers, cosine = look.origin.instrument, look.patch.layers, _cos_zenith(look.patch)
        weight = zenith_weight(cosine, parameters) * confidence_weight(look.patch, parameters)
        if sensor.geostationary:
            weight /= np.maximum(repeats[look.origin.platform], 1)
        hours = as_field(known_or(layers["sst_dtime"], 0) + (look.origin.start - reference_time).total_seconds()) / 3600
        return Weighed(layers[SST], weight, footprint_cells(sensor, cosine), hours, sensor.microwave, ~look.dark)

    return list(map(weighed, looks))


def zenith_weight(cos_zenith: Field, parameters: CollateParameters) -> Field:
    """Weigh cells by their view angle, because a slant view looks through more air."""
    return as_field(np.exp(-(1 / cos_zenith - 1) / parameters.zenith_scale))


def confidence_weight(patch: Patch, parameters: CollateParameters) -> Field | np.float32:
    """Weigh cells by their clear-sky confidence.

    The weight is never 0, so that a lone look keeps its cells. A look with no score is not marked down.
    """
    if not parameters.confidence_power or CONFIDENCE not in patch.layers:
        return np.float32(1)
    return as_field(np.maximum(known_or(patch.layers[CONFIDENCE], 1) ** parameters.confidence_power, 1e-3))


def _cos_zenith(patch: Patch) -> Field:
    zenith = patch.layers.get("satellite_zenith_angle", np.full(patch.box.shape, np.nan, np.float32))
    return as_field(np.cos(np.minimum(np.abs(known_or(zenith, _MID_SWATH_ZENITH)), 80) * np.float32(np.pi / 180)))


@kernel
def _accumulate(values: Field, weight: Field, total: Field, weight_sum: Field) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            share = weight[row, column]
            term = values[row, column] * share
            total[row, column] += term if term == term else _ZERO
            weight_sum[row, column] += share if term == term else _ZERO
