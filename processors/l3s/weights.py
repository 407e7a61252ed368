"""How much each look counts in each cell, by its view angle, its confidence and how often its imager looked."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from processors.arrays import Field, as_field, known_or
from processors.geometry.tiles import CONFIDENCE, SST, Patch
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.weighed import Weighed, footprint_cells

_MID_SWATH_ZENITH = 35.0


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
