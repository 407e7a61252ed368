"""How much more a pixel resembles clear sky than cloud."""

import numpy as np

from processors.arrays import Field, as_field
from processors.confidence.features import Pixels
from processors.confidence.model import Components
from processors.kernels.compiled import kernel

_LANES = 512


def viewing_conditions(pixels: Pixels) -> Field:
    """The path through the air and the sunlight, stacked: what an expert's trend is fitted against."""
    return np.stack([pixels.path, np.maximum(pixels.sun, 0)])


def detrended(pixels: Pixels, trend: Field) -> Field:
    """The first features, less what the path and the sunlight do to clear sky."""
    return as_field(pixels.features[: len(trend)] - as_field(trend) @ viewing_conditions(pixels))


def similarity(features: Field, clear: Components, cloud: Components) -> Field:
    """The log of the ratio of clear sky's density to cloud's, by the nearest kind of each. NaN where a feature is."""
    first, second = (
        _log_density(features, as_field(model.means), as_field(model.axes), as_field(model.log_peaks))
        for model in (clear, cloud)
    )
    return first - second


@kernel
def _log_density(features: Field, means: Field, axes: Field, log_peaks: Field) -> Field:
    best = np.empty(features.shape[1], np.float32)
    block, along, total = (
        np.zeros((len(features), _LANES), np.float32),
        np.empty(_LANES, np.float32),
        np.empty(_LANES, np.float32),
    )
    for start in range(0, features.shape[1], _LANES):
        count = min(_LANES, features.shape[1] - start)
        found = best[start : start + count]
        for kind in range(len(means)):
            for feature in range(len(features)):
                given, mean = features[feature, start : start + count], means[kind, feature]
                for i in range(count):
                    block[feature, i] = given[i] - mean
            total[:] = log_peaks[kind]
            for component in range(axes.shape[1]):
                along[:] = 0
                # Two at a time, which halves the stores. Every expert has an even number of features.
                for feature in range(0, len(features) - 1, 2):
                    first, second = axes[kind, component, feature], axes[kind, component, feature + 1]
                    for i in range(_LANES):
                        along[i] += first * block[feature, i] + second * block[feature + 1, i]
                for i in range(_LANES):
                    total[i] -= np.float32(0.5) * along[i] * along[i]
            for i in range(count):
                found[i] = found[i] if kind and found[i] > total[i] else total[i]
    return best
