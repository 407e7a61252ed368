"""Gap filling from end to end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.gapfill.analogs import AnalogModel
from processors.gapfill.drift import assimilated, carried
from processors.gapfill.history import Eofs, History, extended
from processors.gapfill.holdout import (
    MIN_CELLS,
    USUAL_ERROR_TERMS,
    blend_weights,
    cells_to_hold_out,
    error_terms,
    fitted_error_terms,
)
from processors.gapfill.parameters import FillParameters
from processors.gapfill.spreading import blurred
from processors.kernels.diffusion import Links
from processors.kernels.neighbourhood import dilate, separable

# Beyond this a day is an analog like any other, not a neighbour.
_NEIGHBOUR_DAYS = 20
_LEAST_ERROR_K = 0.05


class TooLittleHistoryError(ValueError):
    """The history has fewer than `min_days` days that may be used."""


@dataclass(frozen=True)
class Filling:
    """One day's SST with its gaps filled, and how far to trust it."""

    sst: Field
    """Observed cells are unchanged. NaN on land, and where the history has never seen sea."""
    filled: Mask
    error_k: Field
    """One standard deviation, for filled cells and for those with an age."""
    analog: Field
    """The paper's own estimate, for comparison."""
    history_days: int
    age_hours: Field | None = None
    """How old each observed cell is, if they are not all of the day."""

    @classmethod
    def unfilled(cls, observed: Field) -> Self:
        """The observed cells alone, with the gaps left open."""
        unknown = np.full(observed.shape, np.nan, np.float32)
        return cls(observed, np.zeros(observed.shape, bool), unknown, unknown, 0)


def fill_gaps(observed: Field, land_or_ice: Mask, day: date, history: History, parameters: FillParameters) -> Filling:
    """Fill the gaps of one day. Whatever the history holds for that same day is not used.

    Steps 1 and 2 of Yang, Dong, Sun, Lguensat, Jian and Wang (2016), "Ocean Front Detection From Instant
    Remote Sensing SST Images", IEEE Geoscience and Remote Sensing Letters 13.

    A front has stood still for a week, and today cloud hides two cells of it:

    >>> sst = np.tile(np.float32([290, 290, 290, 294, 294, 294]), (3, 1))
    >>> history = History(whole={date(2026, 4, day): sst for day in range(1, 8)})
    >>> observed = sst.copy()
    >>> observed[1, 2:4] = np.nan
    >>> filling = fill_gaps(observed, np.zeros(sst.shape, bool), date(2026, 4, 8), history, FillParameters())
    >>> print(filling.sst.round())
    [[290. 290. 290. 294. 294. 294.]
     [290. 290. 291. 293. 294. 294.]
     [290. 290. 290. 294. 294. 294.]]
    >>> print(np.count_nonzero(filling.filled), filling.history_days)
    2 7
    """
    days = [other for other in history.days if other < day or (other > day and not parameters.past_only)]
    if len(days) < parameters.min_days:
        which = "earlier" if parameters.past_only else "other"
        raise TooLittleHistoryError(
            f"the history has {len(days)} {which} day(s) of this region, and needs {parameters.min_days}"
        )
    eofs = extended(history.eofs, ((d, history.whole[d]) for d in days if d in history.whole), parameters.eofs)
    assert eofs is not None
    known = np.isfinite(observed)
    gaps = eofs.sea & ~known & ~land_or_ice
    water = Links.within(eofs.sea & ~land_or_ice)

    sides = _neighbours(day, days, history, eofs, parameters.carry_days)
    model, neighbours = AnalogModel(eofs, days, parameters), {d: sst for side in sides for d, sst in side.items()}
    forecasts = [carried(eofs.on(next(iter(side))), side, day, water, parameters) for side in sides]

    def fills(seen: Field) -> Field:
        analog = eofs.field_of(model.refined(model.estimate(day, seen, neighbours), seen))
        return np.stack([assimilated(guess, seen, water, parameters)[0] for guess in (analog, *forecasts)])

    variability, weights = _variability(eofs, days, day), _usual_weights(day, sides)
    error_weights, hidden = USUAL_ERROR_TERMS, cells_to_hold_out(known & eofs.sea, gaps)
    if np.count_nonzero(hidden) >= MIN_CELLS:
        trials = fills(keep_where(~hidden, observed))
        weights = blend_weights(trials[:, hidden] - observed[hidden], weights)
        trial = _blend(trials, weights)
        terms = error_terms(trial, known & ~hidden, variability)
        error_weights = fitted_error_terms(terms[:, hidden], (trial - observed)[hidden])

    sst = smoothed_seam(np.where(known, observed, _blend(fills(observed), weights)), known)
    variance = np.tensordot(error_weights, error_terms(sst, known, variability), 1)
    return Filling(
        sst=keep_where(known | gaps, sst),
        filled=gaps,
        error_k=keep_where(gaps, np.sqrt(variance + _LEAST_ERROR_K**2)),
        analog=keep_where(eofs.sea, eofs.field_of(model.estimate(day, observed, neighbours))),
        history_days=len(days),
    )


def smoothed_seam(sst: Field, known: Mask) -> Field:
    """Smooth the filled side of the gaps' boundary with a 3 x 3 Gaussian."""
    taps = np.array([0.25, 0.5, 0.25])
    return np.where(dilate(known, 1) & ~known, separable(sst, taps, taps), sst)


def _neighbours(day: date, days: Sequence[date], history: History, eofs: Eofs, count: int) -> list[dict[date, Field]]:
    """The days just before and those just after, each furthest first."""
    near = sorted((other for other in days if abs((other - day).days) <= _NEIGHBOUR_DAYS), key=lambda d: abs(d - day))
    sides = ([other for other in near if (other > day) == later][:count][::-1] for later in (False, True))
    return [
        {
            other: history.whole[other] if other in history.whole else keep_where(eofs.sea, eofs.on(other))
            for other in side
        }
        for side in sides
        if side
    ]


def _usual_weights(day: date, sides: Sequence[Mapping[date, Field]]) -> Field:
    """The prior weights of the analog, then of each forecast. A forecast fades with its age."""
    trust = np.array([1.0, *(6 / min(abs((other - day).days) for other in side) for side in sides)])
    return np.asarray(trust / trust.sum())


def _blend(fields: Field, weights: Field) -> Field:
    return as_field(fields[0] + np.tensordot(as_field(weights), fields - fields[0], 1))


def _variability(eofs: Eofs, days: Sequence[date], day: date) -> Field:
    """The mean squared change from one day to the next, around this time."""
    nearest = sorted(sorted(days, key=lambda other: abs(other - day))[:12])
    changes = np.diff(eofs.coefficients[[eofs.days.index(other) for other in nearest]], axis=0)
    squares = np.square(np.tensordot(as_field(changes), eofs.modes, 1)).sum(axis=0)
    return blurred(squares / max(len(changes), 1), 3)
