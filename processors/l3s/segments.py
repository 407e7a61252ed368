"""Split a look's restored cells into segments, so that fog and the eddy that it touches are judged apart.

A segment ends at a front. It is held as small pieces, cut along a lattice that is fixed on the globe, and a piece
hears only from the pieces within a few steps of it. So a verdict does not depend on where a tile ends.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from processors.arrays import Field, Indices, Mask
from processors.geometry.tiles import Box
from processors.kernels.neighbourhood import box_extreme
from processors.l3s.parameters import PIECE_CELLS, CollateParameters

# A front is a few cells wide, and its cells go with the even water beside them.
_RIM_CELLS = 4


@dataclass(frozen=True)
class Segments:
    """The pieces of some cells. Arrays of cells list them in the order of `image[cells]`."""

    piece: Indices
    """Of each cell."""
    within_reach: sparse.csr_array
    """For each piece, a 1 for every piece of its segment that is near enough to count."""

    def total(self, votes: Mask) -> Field:
        """For each cell, how many cells of its segment, within reach, have a vote."""
        of_piece = np.bincount(self.piece, votes, self.within_reach.shape[0])
        return np.asarray(self.within_reach @ of_piece)[self.piece]


def split_at_fronts(sst: Field, cells: Mask, box: Box, parameters: CollateParameters) -> Segments:
    """Join the `cells` into segments of even water with their rims, and segments of the fronts that remain."""
    spread = box_extreme(np.fmax, sst, 3, 3) - box_extreme(np.fmin, sst, 3, 3)
    even = cells & (spread < parameters.split_range_k)
    even_pieces, even_links = _pieces(even, box, first=1)
    for _ in range(_RIM_CELLS):
        even_pieces = _grown_by_likeness(even_pieces, cells, sst)
    front_pieces, front_links = _pieces(cells & (even_pieces == 0), box, first=int(even_pieces.max()) + 1)
    pieces = even_pieces + front_pieces
    return _segments(pieces[cells], np.hstack([even_links, front_links]), parameters)


def _pieces(cells: Mask, box: Box, *, first: int) -> tuple[Indices, Indices]:
    """The connected parts of each square of the lattice, numbered from `first`, and the pairs of them that touch."""
    rows, columns = (
        np.arange(size) + (np.arange(size) + start % PIECE_CELLS) // PIECE_CELLS
        for start, size in ((box.row, box.rows), (box.column, box.columns))
    )
    spaced = np.zeros((rows[-1] + 1, columns[-1] + 1), bool)  # with an empty line between squares
    spaced[np.ix_(rows, columns)] = cells
    pieces = ndimage.label(spaced)[0][np.ix_(rows, columns)]
    pieces[cells] += first - 1
    links = []
    for one, other in ((pieces[1:], pieces[:-1]), (pieces[:, 1:], pieces[:, :-1])):
        touching = (one != other) & (one > 0) & (other > 0)
        links.append(np.stack([one[touching], other[touching]]))
    return pieces, np.hstack(links)


def _grown_by_likeness(pieces: Indices, cells: Mask, sst: Field) -> Indices:
    """Give each of the `cells` that has no piece to the neighbouring piece that is nearest in temperature."""
    rows, columns = np.nonzero(cells & (pieces == 0))
    near_rows = np.clip(rows + np.array([[-1], [1], [0], [0]]), 0, sst.shape[0] - 1)
    near_columns = np.clip(columns + np.array([[0], [0], [-1], [1]]), 0, sst.shape[1] - 1)
    offered = pieces[near_rows, near_columns]
    unlikeness = np.where(offered > 0, np.abs(sst[near_rows, near_columns] - sst[rows, columns]), np.inf)
    grown = pieces.copy()
    grown[rows, columns] = offered[unlikeness.argmin(axis=0), np.arange(len(rows))]
    return grown


def _segments(piece: Indices, links: Indices, parameters: CollateParameters) -> Segments:
    count = int(piece.max(initial=0)) + 1
    linked = sparse.csr_array((np.ones(links.shape[1], bool), tuple(links)), shape=(count, count))
    reached = itself = sparse.eye_array(count, dtype=bool, format="csr")
    for _ in range(parameters.segment_reach_cells // PIECE_CELLS):
        reached = reached @ (itself + linked + linked.T)
    return Segments(piece, reached.astype(np.float32))
