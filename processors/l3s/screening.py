"""Find cloud that leaked through a look's mask, with the other looks as witnesses."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.kernels.neighbourhood import box_extreme, box_mean, dilate
from processors.kernels.strips import in_parallel
from processors.l3s.parameters import CollateParameters
from processors.l3s.pyramid import weighted_mean


def local_offsets(
    looks: Sequence[Field], kept: Sequence[Mask], composite: Field, parameters: CollateParameters
) -> list[Field]:
    """Each look's bias, from the cells that it shares with another. `composite` was made from the `kept` cells."""
    compared = np.sum(kept, axis=0) > 1

    def offset(index: int) -> Field:
        difference = keep_where(kept[index] & compared, looks[index] - composite)
        return np.nan_to_num(box_mean(difference, parameters.offset_window))

    return list(in_parallel(offset, range(len(looks))))


def leaked_cloud(
    levelled: Sequence[Field], weights: Sequence[Field], composite: Field, parameters: CollateParameters
) -> list[Mask]:
    """Cells colder than the composite and than the other looks, once biases are off. The warmest always stays."""
    # A leak is strong detail, so the pyramid may have followed it. The plain mean cannot have, all the way.
    consensus = np.fmax(composite, weighted_mean(levelled, weights))
    warmest, runner_up = _two_warmest(levelled)
    size = 2 * parameters.front_drift_cells + 1

    def leak_in(look: Field) -> Mask:
        cold = look < warmest - parameters.colder_than_warmest_k
        # If another look has water this cold close by, a front may have moved here.
        others = np.where(look == warmest, runner_up, warmest)
        nearby = box_extreme(np.minimum, np.where(others > -np.inf, others, np.float32(np.inf)), size, size)
        leak = cold & (look < consensus - parameters.colder_than_composite_k)
        leak &= look < nearby - parameters.colder_than_warmest_k
        for _ in range(parameters.leak_fringe_cells):
            leak = dilate(leak, 1) & cold
        return leak

    return list(in_parallel(leak_in, levelled))


def _two_warmest(looks: Sequence[Field]) -> tuple[Field, Field]:
    """Minus infinity where there are too few looks."""
    warmest, runner_up = np.full((2, *looks[0].shape), -np.inf, np.float32)
    for look in looks:
        runner_up = np.fmax(runner_up, np.minimum(warmest, look))
        warmest = np.fmax(warmest, look)
    return warmest, runner_up
