"""Steps 3 and 4: singularity exponents, and their enhancement. The lower the exponent, the sharper the front."""

import numpy as np
from scipy import ndimage

from processors.arrays import Field, as_field
from processors.neighbourhood import gaussian_mean

# The paper's group: five nearest neighbours, 3 x 3 and 5 x 5.
_WINDOWS = (ndimage.generate_binary_structure(2, 1), np.ones((3, 3), bool), np.ones((5, 5), bool))
_FULL_SUPPORT = 4 / 5
_FLAT = 1e-5


def singularity_exponents(magnitude: Field, wavelet_sigma_px: float) -> Field:
    """The logarithm of the gradient's wavelet projection over its mean, divided by that of the scale 1 / pixels."""
    projection = gaussian_mean(magnitude, wavelet_sigma_px) + np.float32(_FLAT)
    if not np.isfinite(projection).any():
        return projection
    return as_field(np.log(projection / np.nanmean(projection, dtype=float)) / -np.log(max(projection.size, 2)))


def enhanced(exponents: Field, *, threshold: float, contrast: float) -> Field:
    """Part each exponent from the mean of its windows, and weigh it by how many there are under the threshold.

    A filled field is blurred, so its fronts are broad and shallow. This narrows them, and mutes lone pixels.
    """
    valid, singular = as_field(np.isfinite(exponents)), as_field(exponents <= threshold)
    present, total = np.nan_to_num(exponents), np.zeros_like(exponents)
    for window in _WINDOWS:
        count, summed, votes = (
            ndimage.correlate(image, window, mode="constant") for image in (valid, present, singular)
        )
        count = np.maximum(count, 1)
        support = votes / (_FULL_SUPPORT * count)
        total += window.sum() * (exponents + contrast * (exponents - summed / count)) * (1 + support) / 2
    return as_field(total / sum(window.sum() for window in _WINDOWS))
