"""Which rows and columns of a swath or a grid lie over an area."""

import math

import numpy as np

from processors.arrays import Field, Mask
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import shortest_run
from processors.kernels.strips import in_strips

Spans = tuple[range, range]
"""Rows and columns. On a grid that goes round the globe, the columns may run past either end."""

# A small area may lie between the pixels of a coarse sensor.
_PIXEL_DEGREES = 0.1
# The side of the blocks over which restoral takes its statistics.
_BLOCK_PX = 32


def swath_spans(lat: Field, lon: Field, area: Bounds, *, margin_px: int, rows_per_scan: int) -> Spans | None:
    """The pixels over an area with a margin around them, or None if there are none.

    It begins on a whole scan and a whole block, so that the algorithms group pixels as in the whole swath.
    """

    def over_area(lat: Field, lon: Field) -> Mask:
        return _in_latitude(lat, area, _PIXEL_DEGREES) & _in_longitude(lon, area, _PIXEL_DEGREES)

    inside = in_strips(over_area, lat, lon)
    if not inside.any():
        return None
    rows, columns = (np.asarray(inside.any(axis=axis)) for axis in (1, 0))
    return _run(rows, margin_px, math.lcm(rows_per_scan, _BLOCK_PX)), _run(columns, margin_px, _BLOCK_PX)


def grid_spans(
    lat: Field, lon: Field, area: Bounds, *, wraps: bool, margin_degrees: float = 0, margin_cells: int = 0
) -> Spans | None:
    """The cells that overlap an area, with the wider of two margins around them, or None if there are none.

    >>> lat, lon = np.arange(9.5, 0, -1), np.arange(0.5, 360)
    >>> grid_spans(lat, lon, Bounds(-2, 3, 2.2, 5), wraps=True, margin_cells=1)
    (range(4, 8), range(357, 364))
    """
    lat_step, lon_step = (abs(float(np.diff(axis).mean())) if len(axis) > 1 else 0.02 for axis in (lat, lon))
    # Short of half a cell, or a cell that only touches the edge would count.
    lat_slack, lon_slack = (step / 2 - min(step / 10, 0.001) for step in (lat_step, lon_step))
    rows, columns = _in_latitude(lat, area, lat_slack), _in_longitude(lon, area, lon_slack)
    if not (rows.any() and columns.any()):
        return None
    down, across = (max(margin_cells, round(margin_degrees / step)) for step in (lat_step, lon_step))
    if not wraps:
        return _run(rows, down), _run(columns, across)
    first, count = shortest_run(columns, circular=True)
    # One that nearly meets itself would hold the tile at its ends twice.
    nearly_all = count + 2 * across > 0.95 * len(lon)
    return _run(rows, down), range(len(lon)) if nearly_all else range(first - across, first + count + across)


def _run(marked: Mask, margin: int, multiple: int = 1) -> range:
    first, last = np.flatnonzero(marked)[[0, -1]].tolist()
    start, stop = (first - margin) // multiple * multiple, -(-(last + 1 + margin) // multiple) * multiple
    return range(max(0, start), min(len(marked), stop))


def _in_latitude(lat: Field, area: Bounds, slack: float) -> Mask:
    return np.asarray((lat >= area.south - slack) & (lat <= area.north + slack))


def _in_longitude(lon: Field, area: Bounds, slack: float) -> Mask:
    east_of_edge = lon - (area.west - slack)
    return np.asarray(east_of_edge - 360 * np.floor(east_of_edge / 360) <= area.east - area.west + 2 * slack)
