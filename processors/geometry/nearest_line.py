"""Find the nearest of many lines on the sphere."""

import numpy as np
from scipy.spatial import KDTree

from processors.arrays import Field, Indices
from processors.geometry.sphere import EARTH_RADIUS_KM


def nearest_line(places: Field, points: Field, line: Indices) -> tuple[Field, Indices]:
    """The distance in km from each place to the nearest line, and the index of that line's nearest point.

    Places and points are unit vectors. Successive points with the same number in `line` are joined. The distance is
    to the two links at the nearest point, so it can be too long by a little where two lines are almost equally near.

    >>> from processors.geometry.sphere import unit_vectors
    >>> meridian = unit_vectors(np.array([-0.1, 0.1]), np.array([180.0, 180.0]))
    >>> km, point = nearest_line(unit_vectors(np.array([0.05]), np.array([-179.9])), meridian, np.zeros(2, int))
    >>> print(km.round(1), point)
    [11.1] [1]
    """
    _, nearest = KDTree(points, balanced_tree=False, compact_nodes=False).query(places)
    beside = (nearest + np.array([[-1], [1]])).clip(0, len(points) - 1)
    links = (points[beside] - points[nearest]) * (line[beside] == line[nearest])[..., None]
    offsets = places - points[nearest]
    along = ((offsets * links).sum(-1) / np.maximum((links**2).sum(-1), 1e-30)).clip(0, 1)
    chords = np.sqrt(((offsets - along[..., None] * links) ** 2).sum(-1).min(0))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1)), nearest
