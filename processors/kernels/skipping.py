"""Skip the stretches of a strip that hold nothing to work on, such as land or solid cloud."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processors.arrays import Mask
from processors.kernels.strips import Array, in_strips

# A narrower gap costs less to work through than to go round.
_BLOCK_PX = 64


def where_needed(
    operation: Callable[..., Array], needed: Mask, *images: Any, reach: int, elsewhere: ArrayLike
) -> Array:
    """Compute `operation(*images)` as `in_strips` does, but only around the pixels that are `needed`.

    At all others the operation must give `elsewhere`, which has the result's type and its leading axes.
    """

    def in_runs(needed: Mask, *strips: Any) -> Any:
        runs = column_runs(np.asarray(needed.any(axis=0)), reach)
        if runs == [slice(0, needed.shape[1])]:
            return operation(*strips)
        result = np.full((*np.shape(elsewhere)[:-2], *needed.shape), elsewhere)
        for run in runs:
            result[..., run] = operation(*(np.ascontiguousarray(strip[:, run]) for strip in strips))
        return result

    result: Array = in_strips(in_runs, needed, *images, reach=reach)
    return result


def column_runs(marked: Mask, reach: int) -> list[slice]:
    """Runs of whole blocks that hold every column within `reach` of a marked one.

    >>> column_runs(np.isin(np.arange(500), (10, 60, 480)), 8)
    [slice(0, 128, None), slice(448, 500, None)]
    """
    margin = np.arange(0, len(marked), _BLOCK_PX)[:, None] + (-reach, _BLOCK_PX + reach)
    before, through = np.concatenate([[0], np.cumsum(marked)])[margin.clip(0, len(marked))].T
    ends = np.flatnonzero(np.diff(through > before, prepend=False, append=False)) * _BLOCK_PX
    return [slice(*pair) for pair in np.minimum(ends, len(marked)).reshape(-1, 2).tolist()]
