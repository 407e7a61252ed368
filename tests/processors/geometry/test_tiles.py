import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processors.geometry.footprint import Bounds, bounds_of, union
from processors.geometry.tiles import COLUMNS, GLOBE, Box, Patch, Tile, enclosing, mosaic


def test_cell_centres_are_at_odd_hundredths():
    np.testing.assert_allclose([*GLOBE.lat[[0, -1]], *GLOBE.lon[[0, -1]]], [89.99, -89.99, -179.99, 179.99])


@given(st.integers(0, 8900), st.integers(-300, COLUMNS), st.integers(1, 100), st.integers(1, 700))
def test_a_patch_survives_being_cut_into_tiles(row, column, rows, columns):
    box = Box(row, column, rows, columns)
    values = np.arange(rows * columns, dtype=np.float32).reshape(box.shape)
    pieces = [Patch(box, {"x": values}).on(tile.box) for tile in box.tiles()]
    np.testing.assert_array_equal(mosaic(pieces, box).layers["x"], values)


def test_a_halo_wraps_over_the_date_line_and_stops_at_the_pole():
    assert Tile(0, 0).box.grown(10).tiles() == [(0, 0), (0, 1), (0, 35), (1, 0), (1, 1), (1, 35)]


def test_extents_cross_the_date_line_only_where_they_may():
    sides = [Box(10, 0, 5, 20), Box(12, COLUMNS - 30, 5, 30)]
    assert enclosing(sides) == Box(10, 0, 7, COLUMNS)
    assert enclosing(sides, cross_date_line=True) == Box(10, COLUMNS - 30, 7, 50)


def test_bounds_over_the_date_line_are_narrow_and_split_in_two():
    bounds = bounds_of(np.array([1.0, 2.0]), np.array([179.0, -178.0]))
    assert bounds.bbox == [179, 1, -178, 2]
    assert bounds.geometry()["type"] == "MultiPolygon"
    assert bounds.intersects(Bounds(-179.5, 0, -179, 5))
    assert not bounds.intersects(Bounds(0, 0, 170, 5))
    assert union([bounds, Bounds(170, -5, 175, 0)]).bbox == [170, -5, -178, 2]
