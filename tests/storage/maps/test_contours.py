"""Isotherms, depth contours and coasts, for a box and a zoom."""

import gzip
import tracemalloc

import netCDF4
import numpy as np
import pytest
import xarray
from scipy.spatial import KDTree

from processors.geometry.footprint import Bounds
from storage.errors import InputError
from storage.maps.coastlines import coasts
from storage.maps.contours import isotherms
from storage.maps.depths import depth_contours
from storage.maps.layers import LAYERS
from storage.maps.style import MARKS
from storage.maps.web_tiles import WebTile, draw_land, draw_values
from storage.readers.products.reader import ERROR, FILLED
from tests.support.needs import etopo5


def sea(name, at):
    """It warms by 3 K a degree northward. It is inferred east of 180, and under cloud from 179 to 179.3."""
    lat, lon = np.meshgrid(at.lat, at.lon % 360, indexing="ij")
    if name in (FILLED, ERROR):
        return np.where(lon > 180, 1.0 if name == FILLED else 2.0, 0)
    noise = 0.1 * np.sin(7919 * lat * lon.round(2))
    return np.where((lon > 179) & (lon < 179.3), np.nan, 293.15 + 3 * (lat - 10) + noise)


@pytest.mark.parametrize(("zoom", "units"), [(6, "C"), (8, "F"), (11, "C")])
def test_isotherms_are_smooth_and_true_stop_at_cloud_and_say_where_they_are_inferred(zoom, units):
    lines = isotherms(sea, Bounds(178, 9, 182, 11), zoom, units)
    assert {line.inferred for line in lines} == {True, False}
    for line in lines:
        (lon, lat), celsius = line.lon_lat.T, line.level if units == "C" else (line.level - 32) / 1.8
        assert line.label == f"{line.level:g}°" and not ((lon > 179) & (lon < 179.3)).any()
        assert not 9 < lat.mean() < 11 or abs(20 + 3 * (lat - 10) - celsius).mean() < 0.05
        assert lon.min() > 179.9 if line.inferred else lon.max() < 180


def test_neighbouring_boxes_get_the_same_isotherms():
    whole, part = (
        np.concatenate([line.lon_lat for line in isotherms(sea, box, 7)])
        for box in (Bounds(175, 9, 179, 11), Bounds(176.37, 9.21, 177.5, 10.8))
    )
    inside = part[(abs(part - [176.93, 10]) < [0.56, 0.79]).all(axis=1)]
    assert len(inside) > 30 and KDTree(whole).query(inside)[0].max() < 1e-5


def test_the_shelf_breaks_off_cape_hatteras_and_contours_cross_the_grid_s_seam():
    lines = depth_contours(etopo5(), Bounds(-76, 35, -74, 37), 8, "fathoms")
    lon, lat = np.concatenate([line.lon_lat for line in lines if line.label == "100 fm"]).T
    assert abs(lon[abs(lat - 36) < 0.1] + 74.8).max() < 0.1
    guinea = depth_contours(etopo5(), Bounds(-3, 3, 3, 7), 7)
    assert any(line.level == 200 and line.lon_lat[:, 0].min() < -2 < 2 < line.lon_lat[:, 0].max() for line in guinea)


def floor_file(path, name="elevation", factor=-1, order=("lat", "lon"), lat=None, **attributes):
    """The sea is 1000 m deeper for each degree east of 179."""
    lat, lon = np.linspace(9, 11, 21) if lat is None else lat, np.linspace(178, 182, 41)
    depth = xarray.DataArray(factor * 1000 * (lon - 179) + 0 * lat[:, None], {"lat": lat, "lon": lon}, attrs=attributes)
    depth.transpose(*order).to_dataset(name=name).to_netcdf(path)
    return path


@pytest.mark.parametrize(
    "grid",
    [{}, {"name": "depth", "factor": 1}, {"name": "h", "factor": 1, "positive": "down"}, {"order": ("lon", "lat")},
     {"name": "z", "factor": -1 / 0.3048, "units": "feet"}, {"lat": np.linspace(11, 9, 21)}],
)  # fmt: skip
def test_a_depth_grid_may_be_laid_out_in_any_way(grid, tmp_path):
    path = floor_file(tmp_path / "floor.nc", **grid)
    for units, metres in (("m", 1), ("fathoms", 1.8288)):
        lines = depth_contours(path, Bounds(-180, 9, -178, 11), 7, units)
        assert len(lines) > 2
        assert all(abs(line.lon_lat[:, 0] + 181 - line.level * metres / 1000).max() < 1e-3 for line in lines)
    assert depth_contours(path, Bounds(0, 0, 5, 5), 7) == []


def test_little_is_read_of_a_grid_as_large_as_gebco_s(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "gebco.nc", "w") as file:
        for name, size in (("lat", 43200), ("lon", 86400)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = (np.arange(size) + 0.5 - size / 2) / 240
        elevation = file.createVariable("elevation", "i2", ("lat", "lon"), chunksizes=(240, 240))
        elevation[21600:22080, 43200:43680] = np.tile(-np.arange(480), (480, 1))
    tracemalloc.start()
    lines = depth_contours(path, Bounds(-20, -10, 20, 10), 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [line.level for line in lines] == [200] and abs(lines[0].lon_lat[:, 0] - 200.5 / 240).max() < 1e-3
    assert peak < 20e6  # the box alone has 92 MB


def test_a_bad_depth_grid_is_named_with_its_cause(tmp_path):
    whole = floor_file(tmp_path / "floor.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[:-500])
    (tmp_path / "floor.gz").write_bytes(gzip.compress(whole))
    floor_file(tmp_path / "sst.nc", "sst", units="K")
    causes = {"absent.nc": "No such file", "cut.nc": "cut off", "floor.gz": "unpack it", "sst.nc": "no unit of length"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            depth_contours(tmp_path / name, Bounds(179, 9, 181, 11), 7)


def test_an_inlet_has_its_coast_in_full_and_little_of_the_rest_of_the_continent():
    shores = list(coasts(Bounds(-75.6, 35.7, -75.45, 35.85), 12))
    points = np.concatenate([shore.lon_lat for shore in shores])
    assert (abs(points - [-75.525, 35.775]) < 0.075).all(axis=1).sum() > 300 and len(points) < 3000
    for (lon, lat), is_land in {(-75.57, 35.835): True, (-75.47, 35.8): False, (-76.2, 35.7): True}.items():
        x, y = (WebTile(0, 0, 0).pixels(np.array([[lon, lat]]))[0] * 2**12).astype(int).tolist()
        assert draw_land(WebTile(12, x // 256, y // 256))[y % 256, x % 256, 3] == 255 * is_land


def test_marks_leave_most_of_the_sea_its_true_colour_and_restored_water_gets_no_tint():
    tile, layer = WebTile(9, 0, 241), LAYERS["sst"]
    plain, marked = (draw_values(sea, companions, layer, tile, (15, 25)) for companions in ([], [ERROR, FILLED]))
    assert 0.7 < (plain == marked).all(axis=-1).mean() < 0.8
    dots = draw_values(sea, [], LAYERS["restored"], tile, (0, 1))
    assert np.array_equal(dots[..., 3], 255 * MARKS["restored"].over((256, 256))) and dots[..., :3].max() < 20
