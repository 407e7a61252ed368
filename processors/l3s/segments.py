"""Split a look's restored cells into segments, so that fog and the eddy that it touches are judged apart.

A segment ends at a front. It is held as small pieces, cut along a lattice that is fixed on the globe, and a piece
hears only from the pieces within a few steps of it. So a verdict does not depend on where a tile ends.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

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
    # Only the cells are looked at, by their places in an image with a frame.
    framed_sst, pieces = np.pad(sst, 1).ravel(), np.zeros((box.rows + 2, box.columns + 2), np.int32)
    places = np.flatnonzero(np.pad(cells, 1))
    even_links = _number_pieces(pieces, places[even[cells]], box)
    for _ in range(_RIM_CELLS):
        _grow_by_likeness(pieces, places[pieces.take(places) == 0], framed_sst)
    front_links = _number_pieces(pieces, places[pieces.take(places) == 0], box)
    return _segments(pieces.take(places), np.hstack([even_links, front_links]), parameters)


def _number_pieces(pieces: Indices, places: Indices, box: Box) -> Indices:
    """Number the connected parts of some places within each square. Returns the pairs of those parts that touch."""
    own, width = np.zeros(pieces.size, np.int32), pieces.shape[1]
    own[places] = np.arange(1, len(places) + 1)
    rows, columns = np.divmod(places, width)
    pairs, are_cut = [], []
    for step, position in ((width, rows + box.row), (1, columns + box.column)):
        ones = np.flatnonzero(others := own[places + step])
        pairs.append(np.stack([ones, others[ones] - 1]))
        are_cut.append(position[ones] % PIECE_CELLS == 0)  # with the frame, that is the next cell's position
    touching, is_cut = np.hstack(pairs), np.concatenate(are_cut)
    joined = touching[:, ~is_cut]
    graph = sparse.csr_array((np.ones(joined.shape[1]), tuple(joined)), shape=(len(places),) * 2)
    numbers = csgraph.connected_components(graph, directed=False)[1] + pieces.max() + 1
    pieces.put(places, numbers)
    return np.asarray(numbers[touching[:, is_cut]])


def _grow_by_likeness(pieces: Indices, places: Indices, sst: Field) -> None:
    """Give each of some places to the neighbouring piece that is nearest in temperature, if there is one."""
    near = places + np.array([[-pieces.shape[1]], [pieces.shape[1]], [-1], [1]])
    offered = pieces.take(near)
    unlikeness = np.where(offered > 0, np.abs(sst[near] - sst[places]), np.inf)
    pieces.put(places, offered[unlikeness.argmin(axis=0), np.arange(len(places))])


def _segments(piece: Indices, links: Indices, parameters: CollateParameters) -> Segments:
    count = int(piece.max(initial=0)) + 1
    linked = sparse.csr_array((np.ones(links.shape[1], bool), tuple(links)), shape=(count, count))
    reached = sparse.eye_array(count, dtype=bool, format="csr")
    one_step = reached + linked + linked.T
    for _ in range(parameters.segment_reach_cells // PIECE_CELLS if links.size else 0):
        reached = reached @ one_step
    return Segments(piece, reached.astype(np.float32))
