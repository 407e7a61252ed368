"""The usual ways to fill a gap, for comparison."""

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.gapfill.spreading import corrected


def last_seen(earlier: Field) -> Field:
    """Each cell's latest value among earlier days, which are (days, rows, columns)."""
    latest = len(earlier) - 1 - np.isfinite(earlier)[::-1].argmax(axis=0)
    return np.take_along_axis(earlier, latest[None], axis=0)[0]  # type: ignore[no-any-return]


def last_seen_and_residual(earlier: Field, today: Field) -> Field:
    """The last seen value, with today's difference from it spread into the gaps as Seafront spreads its own."""
    guess = last_seen(earlier)
    guess = np.where(np.isnan(guess), today, guess)
    return corrected(np.where(np.isnan(guess), np.nanmean(guess), guess), today)


def dineof(days: Field, *, max_modes: int = 20, tolerance: float = 2e-3) -> Field:
    """The last of (days, rows, columns), filled as by Beckers and Rixen (2003).

    Modes are added until the error at some withheld values stops falling.
    """
    sea, mean = np.isfinite(days).any(axis=0), np.nanmean(days, dtype=float)
    matrix = as_field(days[:, sea] - mean)
    known = np.isfinite(matrix)
    # Whole clouds are withheld, as scattered cells would favour too many modes.
    withheld = known & ~known[::-1] & (np.arange(len(days)) % 8 == 3)[:, None]
    truth, missing = matrix[withheld], ~known | withheld
    matrix[missing] = 0
    best_error, best_modes, best = np.inf, 1, matrix
    for modes in range(1, min(max_modes, len(days) - 1) + 1):
        _iterate(matrix, missing, modes, tolerance)
        error = float(np.sqrt(np.mean((matrix[withheld] - truth) ** 2)))
        if error < best_error:
            best_error, best_modes, best = error, modes, matrix.copy()
        elif modes >= best_modes + 3:
            break
    best[withheld] = truth
    _iterate(best, ~known, best_modes, tolerance)
    filled = np.full(sea.shape, np.nan, np.float32)
    filled[sea] = best[-1] + mean
    return filled


def _iterate(matrix: Field, missing: Mask, modes: int, tolerance: float) -> None:
    spread, weights = float(matrix.std()), as_field(missing)
    for _ in range(50):
        leading = as_field(np.linalg.eigh(matrix @ matrix.T)[1][:, -modes:])
        change = (leading @ (leading.T @ matrix) - matrix) * weights
        matrix += change
        if np.sqrt(np.vdot(change, change) / weights.sum()) < tolerance * spread:
            return
