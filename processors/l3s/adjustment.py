"""GDS's adjusted variables: a composite less its SSES bias and its large-scale bias to the reference."""

from collections.abc import Mapping

import numpy as np

from processors.arrays import Field, as_field, keep_where, known_or
from processors.geometry.tiles import SST
from processors.kernels.neighbourhood import box_sums

ADJUSTED_SST = "adjusted_sea_surface_temperature"
BIAS_WINDOW_CELLS = 101
"""Two degrees: wider than the eddies that an analysis misses, which are no bias."""
# A few cells in a gap of the cloud may all lie in one eddy. With this many, half of their mean counts as bias.
_HALF_WEIGHT_CELLS = 50


def adjusted_layers(layers: Mapping[str, Field]) -> dict[str, Field]:
    """The four adjusted variables, from a composite's SST, SSES and `dt_analysis`.

    A step whose input is missing is left out, and a cell that has neither SSES nor a reference is not adjusted at all.
    """
    sses_k, has_reference = known_or(layers["sses_bias"], 0), np.isfinite(layers["dt_analysis"])
    difference, radius = as_field(layers["dt_analysis"] - sses_k), BIAS_WINDOW_CELLS // 2
    total, count = box_sums(difference, as_field(has_reference), radius)
    squares, _ = box_sums(difference**2, difference, radius)
    with np.errstate(invalid="ignore", divide="ignore"):
        deviation = keep_where(has_reference, np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0)))
    bias = keep_where(has_reference, total / (count + _HALF_WEIGHT_CELLS))
    sses_deviation = layers["sses_standard_deviation"]
    error = np.fmax(np.sqrt(sses_deviation**2 + known_or(deviation, 0) ** 2), deviation)
    return {
        ADJUSTED_SST: keep_where(
            has_reference | np.isfinite(layers["sses_bias"]), layers[SST] - sses_k - known_or(bias, 0)
        ),
        "bias_to_reference_sst": bias,
        "standard_deviation_to_reference_sst": deviation,
        "adjusted_standard_deviation_error": error,
    }
