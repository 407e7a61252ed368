"""Hide some observed cells and fill them, to learn which guess to trust today, and how far."""

import numpy as np
from scipy import ndimage, optimize

from processors.arrays import Field, Mask, as_field
from processors.gapfill.spreading import blurred
from processors.kernels.neighbourhood import slopes

MIN_CELLS = 200
# What is assumed without a holdout: a floor in K2, a front's displacement in cells2, and a share of the variability.
USUAL_ERROR_TERMS = np.array([0.1, 4.0, 0.5])
# An error grows with the distance from the nearest observed cell, over about this many cells.
_ERROR_REACH_CELLS = 6.0


def cells_to_hold_out(known: Mask, gaps: Mask) -> Mask:
    """Choose observed cells to hide: under today's gaps turned half round or, if too few or many, in squares."""
    rows, columns = np.ogrid[: known.shape[0], : known.shape[1]]
    side = max(2, min(known.shape) // 8)
    for cloud in (gaps[::-1, ::-1], gaps[::-1], gaps[:, ::-1]):
        if 0.15 <= (known & cloud).sum() / (known.sum() + 1) <= 0.6:
            return known & cloud
    return np.asarray(known & ((rows // side + columns // side) % 3 == 0))


def blend_weights(errors: Field, usual: Field) -> Field:
    """Weigh the guesses by their `errors`, which are (guesses, cells).

    The weights sum to one, and stray from the `usual` only with good cause.
    """
    errors = errors.astype(float) / np.sqrt(errors.shape[1])
    ridge = max(0.3 * float(np.linalg.norm(errors, axis=1).min()), 1e-4)
    sum_weight = 100 * max(float(np.linalg.norm(errors)), 1e-2)
    terms = np.vstack([errors.T, ridge * np.eye(len(usual)), np.full((1, len(usual)), sum_weight)])
    weights = optimize.nnls(terms, np.concatenate([np.zeros(errors.shape[1]), ridge * usual, [sum_weight]]))[0]
    return np.asarray(weights / weights.sum())


def error_terms(filled: Field, known: Mask, variability: Field) -> Field:
    """Three images, whose weighted sum is a fill's error variance."""
    down, right = slopes(filled)
    distance = ndimage.distance_transform_edt(~known) if known.any() else np.full(known.shape, np.inf)
    remoteness = as_field(1 - np.exp(-distance / _ERROR_REACH_CELLS))
    return np.stack([remoteness, remoteness * blurred(down * down + right * right, 3), remoteness * variability])


def fitted_error_terms(terms: Field, errors: Field) -> Field:
    """Fit the weights that best give the squared `errors`. Misfits are relative, or fronts would rule the fit."""
    columns, weights = np.array(terms, float).T, USUAL_ERROR_TERMS
    for _ in range(3):
        expected = columns @ weights + 0.01
        weights = optimize.nnls(columns / expected[:, None], errors.astype(float) ** 2 / expected)[0]
    return weights
