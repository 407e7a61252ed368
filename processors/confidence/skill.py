"""How good a set of scores is."""

from dataclasses import dataclass

import numpy as np
from sklearn.metrics import roc_auc_score

from processors.arrays import Field, Mask

_BINS = 10


@dataclass(frozen=True)
class Skill:
    """How well scores tell clear pixels from cloudy ones, and how well they are calibrated."""

    pixels: int
    auc: float
    brier: float
    calibration_error: float
    """The mean gap between the score and the share that was clear, over ten bins."""
    mean_scores: Field
    clear_shares: Field
    """For the bins that are not empty: a reliability diagram."""


def skill_of(scores: Field, clear: Mask, weight: Field | None = None) -> Skill | None:
    """Measure the skill of scores, over the pixels that have one. None unless some are clear and some are not."""
    scored = np.isfinite(scores)
    scores, clear = scores[scored].astype(float), clear[scored]
    weight = np.ones(len(scores)) if weight is None else weight[scored]
    if clear.all() or not clear.any():
        return None
    bins = np.minimum((scores * _BINS).astype(int), _BINS - 1)
    total, expected, found = (np.bincount(bins, weight * part, _BINS) for part in (1, scores, clear))
    used = total > 0
    return Skill(
        pixels=len(scores),
        auc=float(roc_auc_score(clear, scores, sample_weight=weight)),
        brier=float(np.average((scores - clear) ** 2, weights=weight)),
        calibration_error=float(np.abs(expected - found).sum() / total.sum()),
        mean_scores=expected[used] / total[used],
        clear_shares=found[used] / total[used],
    )
