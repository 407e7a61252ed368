"""Correct a guess in the gaps by its error where the sea was seen. No correction crosses a front or land."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, as_field, known_or
from processors.kernels.diffusion import Links
from processors.kernels.neighbourhood import box_mean, separable

# Width in cells, and the share of a window that must be observed for half of its residual to count.
_BROAD_SCALES, _FINE_SCALES = ((44, 0.003), (20, 0.1)), ((8, 0.05), (3, 0.005), (1.2, 0.001))
# A correction passes less easily between cells of the guess that differ by this much.
_FRONT_STEP_K = 0.45
# A residual counts at the broad scales for no more than this, or than so many times the typical one.
_LARGEST_BROAD_K, _LARGEST_BROAD_RATIO = 2.0, 3.0
# A few clear cells are too often cloud, or a shallow by the shore. So a cell has its whole weight only with this many
# in the window around it.
_ENOUGH_COMPANY, _COMPANY_WINDOW = 12, 21
# For the same reason each fine scale moves a cell by at most this, and by so much more as the water around is observed.
_LARGEST_LONE_K, _LARGEST_FINE_K = 0.1, 8.0


@dataclass(frozen=True)
class Correction:
    """What to add to a guess, so that it meets what was observed."""

    total: Field
    broad: Field
    """The part that varies only over tens of cells, as a look's bias and the day's warming do."""
    reached: Field
    """How far each cell's error is now known, from 0 to 1."""


def correction(guess: Field, residual: Field, weight: Field, water: Links) -> Correction:
    """Spread a residual from coarse scales to fine. It is NaN where nothing was observed, and `weight` is up to 1."""
    known = np.isfinite(residual)
    company = box_mean(as_field(known), _COMPANY_WINDOW) * np.float32(_COMPANY_WINDOW**2 / _ENOUGH_COMPANY)
    weight, residual = weight * known * np.minimum(company, 1), known_or(residual, 0)
    beside_fronts = water.weakened_by(blurred(guess, 1), _FRONT_STEP_K)
    total, reached = np.zeros((2, *guess.shape), np.float32)

    def spread(left: Field, sigma_cells: float, half_weight: float) -> tuple[Field, Field]:
        summed, support = beside_fronts.smoothed(left * weight, weight, sigma_cells=sigma_cells)
        reached[:] += support / (support + np.float32(half_weight)) / (len(_BROAD_SCALES) + len(_FINE_SCALES))
        return summed / (support + np.float32(half_weight)), support

    for scale in _BROAD_SCALES:
        left = residual - total
        limit = max(_LARGEST_BROAD_K, _LARGEST_BROAD_RATIO * float(np.abs(left * weight).sum() / (weight.sum() + 1)))
        total += spread(left.clip(-limit, limit), *scale)[0]
    # Smoothing so far leaves faint streaks in the lee of capes.
    [broad], largest = beside_fronts.smoothed(total, sigma_cells=5), None
    total = broad.copy()
    for sigma_cells, half_weight in _FINE_SCALES:
        step, support = spread(residual - total, sigma_cells, half_weight)
        if largest is None:
            largest = np.float32(_LARGEST_LONE_K) + np.float32(_LARGEST_FINE_K) * support
        total += step.clip(-largest, largest)
    return Correction(total, broad, reached)


def corrected(guess: Field, observed: Field, water: Links | None = None) -> Field:
    """Keep the observed cells, and elsewhere correct the guess by them. With no `water`, all cells are water."""
    known = np.isfinite(observed)
    if not known.any():
        return guess
    # The whole region shares some of a change, so that even its furthest gaps follow the season.
    level = guess + np.float32(np.mean((observed - guess)[known], dtype=float) * min(1, 20 * known.mean()))
    water = water or Links.within(np.ones(known.shape, bool))
    return as_field(
        np.where(known, observed, level + correction(level, observed - level, as_field(known), water).total)
    )


def interpolated(observed: Field) -> Field:
    """Fill the gaps from the observed cells alone, of which there is at least one."""
    return corrected(np.full(observed.shape, np.nanmean(observed, dtype=float), np.float32), observed)


def blurred(values: Field, sigma_cells: float) -> Field:
    """Blur a field that has no gaps. Two box means stand in for a wide Gaussian."""
    if sigma_cells >= 2.5:
        width = 2 * round(1.22 * sigma_cells) + 1
        return box_mean(box_mean(values, width), width)
    reach = max(1, round(3 * sigma_cells))
    taps = np.exp(-((np.arange(-reach, reach + 1) / sigma_cells) ** 2) / 2)
    return separable(values, taps / taps.sum(), taps / taps.sum())
