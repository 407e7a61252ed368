"""Join an older look to newer water, by Poisson blending (Pérez, Gangnet and Blake, 2003).

Looks differ by their biases, by the day's warming and by how far the fronts have moved. Laid side by side, they show
that difference as a step, which looks like a front. The smoothest correction of the older look takes the step away.
"""

from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from processors.arrays import Field, Indices, Mask

# Each pair of slices lines the cells up with their neighbours on one side.
_NEIGHBOURS = (*permutations([np.s_[1:, :], np.s_[:-1, :]]), *permutations([np.s_[:, 1:], np.s_[:, :-1]]))


def seam_adjustment(newer: Field, older: Field, blend_cells: float) -> Field:
    """What to add to `older` in the gaps of `newer`, so that the slope across each seam is the one that it saw.

    The adjustment fades with distance from the seam, so far from newer water the older look stays as it was.

    >>> newer, older = np.array([[21.0, 21] + [np.nan] * 6]), np.full((1, 8), 20.0)
    >>> print(seam_adjustment(newer, older, blend_cells=2).round(2))
    [[ nan  nan 0.61 0.38 0.23 0.15 0.1  0.08]]
    """
    gaps = np.isnan(newer) & np.isfinite(older)
    adjustment = np.where(gaps, np.float32(0), np.float32(np.nan))
    seams, steps = _steps_at_seams(newer, older, gaps)
    if blend_cells and steps.any():
        system = _laplacian(gaps) + sparse.diags_array(seams + blend_cells**-2.0)
        adjustment[gaps], _ = cg(system, steps, rtol=1e-5)
    return adjustment


def _steps_at_seams(newer: Field, older: Field, gaps: Mask) -> tuple[Field, Field]:
    """For each cell of the gaps, how many of its neighbours are newer, and the sum of the steps to them."""
    seams, steps = np.zeros((2, *gaps.shape))
    for here, beside in _NEIGHBOURS:
        # Where the older look ends at the seam, no look saw the slope, and none is made up.
        step = newer[beside] - np.where(np.isnan(older[beside]), older[here], older[beside])
        seams[here] += np.isfinite(step)
        steps[here] += np.nan_to_num(step)
    return seams[gaps], steps[gaps]


def _laplacian(cells: Mask) -> sparse.csr_array:
    """The graph Laplacian of some cells, each linked to those of its four neighbours that are among them."""
    number: Indices = np.cumsum(cells).reshape(cells.shape) - 1
    pairs = []
    for here, beside in _NEIGHBOURS:
        both = cells[here] & cells[beside]
        pairs.append((number[here][both], number[beside][both]))
    one, other = np.hstack(pairs)
    links = sparse.csr_array((np.ones(len(one)), (one, other)), shape=(int(cells.sum()),) * 2)
    return sparse.diags_array(links.sum(axis=1)) - links
