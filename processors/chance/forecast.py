"""Forecast tomorrow's strong fronts from those of the days so far.

Like Miller's composite front maps (2009, Journal of Marine Systems 78), it combines a front's gradient, its
persistence, and its nearness to other days' fronts. Unlike them it gives a probability, and it moves the newest fronts.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from processors.arrays import Field, keep_where
from processors.chance.days import Day
from processors.chance.moves import carried, likely_moves
from processors.gapfill.spreading import blurred

F = np.float32

DAYS_USED = 21
# What a day counts for beside the next: among the newest fronts, and among the usual ones.
_NEWEST_KEPT, _USUAL_KEPT = 0.05, 0.9
_USUAL_SHARE = 0.15
# Where the newest days saw only this much, the usual fronts count for as much as theirs.
_LITTLE_SEEN = 0.03
_BLUR, _USUAL_BLUR = 0.8, 1.5


def front_chance(days: Sequence[Day], *, moving: bool = True) -> Field:
    """The probability of a strong front at each cell on the day after some consecutive days.

    It is NaN where none of the days saw the sea. Without `moving`, fronts are only blurred where they lie.
    """
    days = days[-DAYS_USED:]
    strong, seen = _fading_sum(days, _USUAL_KEPT, _USUAL_BLUR)
    usual = keep_where(seen > 1e-6, strong) / seen
    if moving:
        strong, seen = carried(_fading_sum(days, _NEWEST_KEPT, _BLUR), likely_moves(days))
    else:
        strong, seen = _fading_sum(days, _NEWEST_KEPT, 2 * _BLUR)
    newest = (strong + F(_LITTLE_SEEN) * usual) / (seen + F(_LITTLE_SEEN))
    chance = ndimage.zoom(newest + F(_USUAL_SHARE) * (usual - newest), 2, order=1, mode="nearest", grid_mode=True)
    sea = np.any([day.seen for day in days], axis=0)
    return keep_where(sea, chance[: sea.shape[0], : sea.shape[1]].clip(0, 1))


def _fading_sum(days: Sequence[Day], kept_a_day: float, blur: float) -> Field:
    """The sum of the days' `fronts`, with the older counting for less."""
    total = np.zeros_like(days[0].fronts)
    for day in days:
        total = F(kept_a_day) * total + day.fronts
    return np.stack([blurred(image, blur) for image in total])
