"""Carry the neighbouring days to this one, moving the water as it has been seen to move."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from processors.arrays import Field, as_field
from processors.gapfill.parameters import FillParameters
from processors.gapfill.spreading import blurred, corrected
from processors.kernels.compiled import kernel
from processors.kernels.diffusion import Links
from processors.kernels.neighbourhood import slopes

_MAX_DAYS = 4
# A slope much weaker than this, in kelvin per cell, says little about motion.
_INFORMATIVE_SLOPE, _REGULARISATION = 0.15, 0.03
# Of each day's residual, the share that goes into the motion and into the running mean; and the daily relaxation
# toward that mean.
_MOTION_GAIN, _MEAN_GAIN, _RELAXATION = 0.5, 0.15, 0.1


@dataclass(frozen=True)
class _State:
    sst: Field
    mean: Field
    motion: Field
    """Cells a day, down the rows and along them."""


def carried(start: Field, days: Mapping[date, Field], to: date, water: Links, parameters: FillParameters) -> Field:
    """Forecast a day from days that are all on one side of it. `start` is a guess at the furthest."""
    order = sorted(days, key=lambda day: -abs(day - to))
    first = corrected(start, days[order[0]], water)
    state = _State(first, first, np.zeros((2, *first.shape), np.float32))
    for before, day in pairwise(order):
        elapsed = min(abs((day - before).days), _MAX_DAYS)
        sst, shift = assimilated(_forecast(state, elapsed, parameters), days[day], water, parameters)
        motion = state.motion * np.float32(parameters.drift_memory**elapsed) + shift * np.float32(
            _MOTION_GAIN / elapsed
        )
        state = _State(sst, state.mean + np.float32(_MEAN_GAIN) * (sst - state.mean), motion)
    return _forecast(state, min(abs((to - order[-1]).days), _MAX_DAYS), parameters)


def assimilated(guess: Field, observed: Field, water: Links, parameters: FillParameters) -> tuple[Field, Field]:
    """Move the guess onto what was observed, then correct it. Returns the result and the shift."""
    shift = np.zeros((2, *guess.shape), np.float32)
    if parameters.follow_drift:
        shift = drift(guess, observed, parameters.drift_window_cells)
    return corrected(shifted(guess, shift), observed, water), shift


def drift(guess: Field, observed: Field, window_cells: float) -> Field:
    """How far the sea has moved from a guess to what was observed, in cells down the rows and along them."""
    coarse = _misalignment(guess, observed, 4, window_cells)
    return coarse + _misalignment(shifted(guess, coarse), observed, 2, window_cells)


def _forecast(state: _State, days: int, parameters: FillParameters) -> Field:
    moved = blurred(shifted(state.sst, state.motion * np.float32(days)), parameters.daily_blur_cells * days**0.5)
    return as_field(moved + np.float32(_RELAXATION * days) * (state.mean - moved))


def _misalignment(guess: Field, observed: Field, sigma: float, window_cells: float) -> Field:
    """The shift from a guess to what was observed, by Lucas and Kanade's optical flow. It fades far from data."""
    known = as_field(np.isfinite(observed))
    residual = np.nan_to_num(observed - guess, copy=False)
    residual -= known * blurred(residual, 30) / (blurred(known, 30) + np.float32(0.01))  # warming is no motion
    support, total = blurred(known, sigma), blurred(residual, sigma)
    residual = total / (support + np.float32(1e-3))
    down, right = slopes(blurred(guess + total / 2, sigma))
    weight = support / (np.float32(_INFORMATIVE_SLOPE**2) + down * down + right * right)
    dd, dr, rr, de, re = (
        blurred(weight * first * second, window_cells)
        for first, second in ((down, down), (down, right), (right, right), (down, residual), (right, residual))
    )
    dd, rr = dd + np.float32(_REGULARISATION), rr + np.float32(_REGULARISATION)
    return as_field(
        np.clip(np.stack([dr * re - rr * de, dr * de - dd * re]) / (dd * rr - dr * dr), -2 * sigma, 2 * sigma)
    )


@kernel
def shifted(values: Field, shift: Field) -> Field:
    """Move each cell by its own shift, bilinearly. The edge repeats."""
    rows, columns = values.shape
    result = np.empty((rows, columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            y = min(max(row - shift[0, row, column], 0.0), rows - 1.0)
            x = min(max(column - shift[1, row, column], 0.0), columns - 1.0)
            top, left = int(y), int(x)
            bottom, right = min(top + 1, rows - 1), min(left + 1, columns - 1)
            upper = values[top, left] + (x - left) * (values[top, right] - values[top, left])
            lower = values[bottom, left] + (x - left) * (values[bottom, right] - values[bottom, left])
            result[row, column] = upper + (y - top) * (lower - upper)
    return result
