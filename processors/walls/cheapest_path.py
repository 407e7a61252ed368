"""Find the path down a corridor that best keeps to a front, with the warm water on its proper side."""

import math
from itertools import product

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from processors.arrays import Field, Indices, as_field
from processors.geometry.grid_fields import cell_size_km
from processors.walls.corridor import Corridor

# Sixteen headings, as rows and columns. With only eight, a path would zigzag.
_STEPS = [step for step in product(range(-2, 3), repeat=2) if math.gcd(*step) == 1]
# Water with no front is crossed as if it had this much evidence. With more, a path would cut meanders off.
_LEAST_EVIDENCE = 0.04
# At the edge of its reach a path costs this much more. It decides little but the way through cloud.
_STRAYING_COST = 1.0
# A front runs along the isotherms, and a short cut crosses them.
_CROSSING_COST = 10.0


def cheapest_path(corridor: Corridor, evidence: Field, assumed: Field) -> Indices:
    """The cells of the path from one end of a corridor to the other, by their places among those inside it.

    `evidence` is a vector of up to 1 for each cell, east and north, which points to the warm side. A kilometre costs
    the inverse of the part of it that lies across the path. The `assumed` evidence counts on any heading.
    """
    rows, columns = np.nonzero(corridor.inside)
    cells, (width_km, height_km) = np.arange(len(rows), dtype=np.int32), cell_size_km(corridor.axes)
    numbers = np.full(np.add(corridor.inside.shape, 4), -1, np.int32)
    numbers[rows + 2, columns + 2] = cells
    to_east, to_north = as_field(evidence) * corridor.front.sign
    least, width_km = as_field(assumed + _LEAST_EVIDENCE), as_field(width_km)[rows]
    straying, targets, costs = as_field(1 + _STRAYING_COST * corridor.astray**2), [], []
    for down, right in _STEPS:
        east_km, north_km = right * width_km, -down * height_km
        step_km = np.sqrt(east_km**2 + north_km**2)
        cost = straying * step_km / (least + np.maximum(to_east * north_km - to_north * east_km, 0) / step_km)
        cost += _CROSSING_COST * np.abs(to_east * east_km + to_north * north_km)
        target = numbers[rows + 2 + down, columns + 2 + right]
        targets.append(np.where(target < 0, cells, target))  # a step out of the corridor leads nowhere
        costs.append((cost + cost[targets[-1]]) / 2)
    starts = np.arange(len(cells) + 1, dtype=np.int32) * len(_STEPS)
    graph = csr_array((np.stack(costs, axis=1).ravel(), np.stack(targets, axis=1).ravel(), starts), (len(cells),) * 2)
    first, last = (cells[corridor.along == end] for end in (corridor.along.min(), corridor.along.max()))
    total, before, _ = dijkstra(graph, indices=first, min_only=True, return_predecessors=True)
    path = [last[total[last].argmin()]]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1])
