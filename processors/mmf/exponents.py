"""Steps 3 and 4: singularity exponents, and their enhancement. The lower the exponent, the sharper the front."""

import numpy as np
from scipy import ndimage

from processors.arrays import Field, as_field
from processors.kernels.neighbourhood import gaussian_mean

# The paper's group: five nearest neighbours, 3 x 3 and 5 x 5.
_WINDOWS = (ndimage.generate_binary_structure(2, 1), np.ones((3, 3), bool), np.ones((5, 5), bool))
# Half the paper's four fifths of a window, which a narrow front does not fill.
_FULL_SUPPORT = 2 / 5
_FLAT = 1e-5


def singularity_exponents(magnitude: Field, wavelet_sigma_px: float) -> Field:
    """The singularity exponent of each pixel, from the gradient's magnitude.

    It is the logarithm of the gradient's wavelet projection over its mean, divided by that of the scale 1 / pixels.
    """
    projection = gaussian_mean(magnitude, wavelet_sigma_px) + np.float32(_FLAT)
    if not np.isfinite(projection).any():
        return projection
    return as_field(np.log(projection / np.nanmean(projection, dtype=float)) / -np.log(max(projection.size, 2)))


def enhanced(exponents: Field, *, threshold: float, contrast: float) -> Field:
    """Raise each exponent that is above the mean of its windows, and mute those with few singular neighbours.

    A filled field is blurred, so its fronts run together. This parts them, and leaves their crests as they are.
    """
    valid, singular = as_field(np.isfinite(exponents)), as_field(exponents <= threshold)
    present, total = np.nan_to_num(exponents), np.zeros_like(exponents)
    for window in _WINDOWS:
        count, summed, votes = (
            ndimage.correlate(image, window, mode="constant") for image in (valid, present, singular)
        )
        count = np.maximum(count, 1)
        trough, support = np.maximum(exponents - summed / count, 0), np.minimum(votes / (_FULL_SUPPORT * count), 1)
        total += window.sum() * (exponents + contrast * trough) * (1 + support) / 2
    return as_field(total / sum(window.sum() for window in _WINDOWS))
