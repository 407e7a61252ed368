"""Learn how the sea's patterns move in a day at each place, and carry a field along with them.

Meanders run down the Gulf Stream by tens of kilometres a day, while fronts on the shelf stay put. No one velocity is
chosen. Each possible move gets a probability, by how well it has turned each recent day into the next.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from processors.arrays import Field, Indices, as_field
from processors.chance.days import Day
from processors.gapfill.spreading import blurred
from processors.kernels.compiled import kernel

F = np.float32

# Distances are in blocks of 4 x 4 cells, which are 9 km high.
_FURTHEST, _TYPICAL_MOVE, _WINDOW, _WARMING_WINDOW = 8, 4.5, 2.0, 12
MOVES = np.argwhere(np.hypot(*np.mgrid[-_FURTHEST : _FURTHEST + 1, -_FURTHEST : _FURTHEST + 1]) < _FURTHEST + 0.2)
MOVES -= _FURTHEST
"""Each possible move, as rows and columns."""

_HALF_AGE_DAYS = 3
# A difference of temperature counts for half at this size, and never for more than a whole, since it may be cloud.
_LARGE_DIFFERENCE_K = 3.0
_LEAST_MISMATCH, _DOUBT = 0.01, 0.1
_SHARPNESS = 12.0


def likely_moves(days: Sequence[Day]) -> Field:
    """For each of `MOVES`, an image of the probability that a block's pattern comes to it by that move."""
    total, weight = np.zeros((2, len(MOVES), *days[0].pattern.shape[1:]), F)
    for age, (after, before) in enumerate(pairwise(reversed(days))):
        share = F(_HALF_AGE_DAYS / (_HALF_AGE_DAYS + age))
        _add_mismatches(_warmed_to(after, before), after.pattern, MOVES, share, total, weight)
    for image in (*total, *weight):
        image[:] = blurred(image, _WINDOW)
    # A move that cloud has seldom let us try is taken to be an average one.
    total += F(_DOUBT) * total.sum(axis=0) / (weight.sum(axis=0) + F(1e-6))
    mismatch = total / (weight + F(_DOUBT)) + F(_LEAST_MISMATCH)
    odds = (mismatch.min(axis=0) / mismatch) ** F(_SHARPNESS)
    odds *= as_field(np.exp(-np.square(MOVES / _TYPICAL_MOVE).sum(axis=1) / 2))[:, None, None]
    return np.asarray(odds / odds.sum(axis=0))


def carried(images: Field, probabilities: Field) -> Field:
    """The expected state, a day later, of a stack of images on blocks of 2 x 2 cells."""
    result = np.zeros_like(images)
    framed = np.pad(images, [(0, 0), (2 * _FURTHEST,) * 2, (2 * _FURTHEST,) * 2])
    _, height, width = images.shape
    for (top, left), probability in zip(2 * (_FURTHEST - MOVES), probabilities, strict=True):
        result += probability.repeat(2, axis=1).repeat(2, axis=0) * framed[:, top : top + height, left : left + width]
    return result


def _warmed_to(after: Day, before: Day) -> Field:
    """The earlier day's pattern, with the broad warming or cooling since then added to it."""
    (sst, fronts, seen), (later_sst, _, later_seen) = before.pattern, after.pattern
    both = seen * later_seen
    warming = blurred((later_sst - sst) * both, _WARMING_WINDOW) / (blurred(both, _WARMING_WINDOW) + F(1e-4))
    return np.stack([sst + warming, fronts, seen])


@kernel
def _add_mismatches(before: Field, after: Field, moves: Indices, share: F, total: Field, weight: Field) -> None:
    """Add how far the earlier pattern, after each move, differs from the later, and how much of both was seen."""
    _, rows, columns = after.shape
    for move in range(len(moves)):
        down, right = moves[move]
        first, last = max(0, right), min(columns, columns + right)
        for row in range(max(0, down), min(rows, rows + down) if first < last else 0):
            here, there = slice(first, last), slice(first - right, last - right)
            sst, fronts, seen = after[0, row][here], after[1, row][here], after[2, row][here]
            old_sst, old_fronts = before[0, row - down][there], before[1, row - down][there]
            old_seen, totals, weights = before[2, row - down][there], total[move, row][here], weight[move, row][here]
            for at in range(last - first):
                both, squared = share * seen[at] * old_seen[at], (sst[at] - old_sst[at]) ** 2
                of_fronts = (fronts[at] - old_fronts[at]) ** 2
                totals[at] += both * (squared / (squared + F(_LARGE_DIFFERENCE_K**2)) + of_fronts)
                weights[at] += both
