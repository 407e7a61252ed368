"""Scan angles and other projected axes give positions, and pixels that grow along both axes are gridded whole."""

import numpy as np
import pytest
from scipy import ndimage

import seafront
from storage.readers import cutouts, source
from tests.support.granules import Contents, Stored
from tests.support.scenes import SST, scene_of

HEIGHT = 35786023.0
GOES_EAST = {
    "grid_mapping_name": "geostationary", "perspective_point_height": HEIGHT, "sweep_angle_axis": "x",
    "semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.31414, "longitude_of_projection_origin": -75.0,
}  # fmt: skip


def on_axes(path, y, x, units, mapping, *, sst=290.0, order=("y", "x"), **attributes):
    values = np.broadcast_to(sst, (len(y), len(x)))
    variables = {
        "y": Stored(("y",), np.asarray(y), {"units": units} if units else {}),
        "x": Stored(("x",), np.asarray(x), {"units": units} if units else {}),
        "SST": Stored(order, values if order == ("y", "x") else values.T, {"units": "K"}),
        "DQF": Stored(("y", "x"), np.zeros(values.shape, "i1"), {}),
    } | ({"projection": Stored((), np.int32(0), mapping)} if mapping else {})
    return Contents(variables, {"time_coverage_start": "2025-06-15T06:10:00Z", **attributes}).save(path)


def angles(first, count=8):
    return first + 56e-6 * np.arange(count)


@pytest.mark.parametrize(
    ("units", "per_radian"),
    [
        ("rad", 1),
        ("", 1),
        ("microradian", 1e6),
        ("degrees", 180 / np.pi),
        ("m", HEIGHT),
        ("km", HEIGHT / 1e3),
        ("", HEIGHT),
    ],
)
@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
def test_scan_angles_give_the_position_in_noaas_worked_example(units, per_radian, order, tmp_path):
    y, x = angles(0.095340) * per_radian, angles(-0.024052, 5) * per_radian
    scene = scene_of(on_axes(tmp_path / "abi.nc", y, x, units, GOES_EAST, order=order, platform_ID="G16"))
    assert (scene.lat[0, 0], scene.lon[0, 0]) == pytest.approx((33.846162, -84.690932), abs=1e-4)
    assert (scene.origin.platform, scene.origin.sensor, scene.values.shape) == ("GOES16", "ABI", (8, 5))
    assert scene.layers["satellite_zenith_angle"][0, 0] == pytest.approx(40.7, abs=0.5)


def test_meteosat_and_himawari_sweep_the_other_way(tmp_path):
    def corner(mapping, **attributes):
        scene = scene_of(on_axes(tmp_path / "disc.nc", angles(0.1), angles(0.1), "rad", mapping, **attributes))
        return scene.lat[0, 0], scene.lon[0, 0]

    unstated = {name: value for name, value in GOES_EAST.items() if name != "sweep_angle_axis"}
    seviri = corner(GOES_EAST | {"sweep_angle_axis": "y"})
    assert seviri == corner(unstated | {"fixed_angle_axis": "x"}) == corner(unstated, platform="MSG4")
    assert corner(GOES_EAST) == corner(unstated, platform="GOES-19") != pytest.approx(seviri, abs=0.1)


@pytest.mark.parametrize(
    ("units", "mapping", "cause"),
    [
        ("rad", None, "has no latitude for every pixel of SST, and no grid mapping for y and x"),
        ("", None, "no grid mapping"),
        ("m", GOES_EAST, "y has units 'm', but its pixels are then 5.6e-05 m wide"),
        ("pixels", GOES_EAST, "y has units 'pixels'"),
        ("rad", {"grid_mapping_name": "geostationary"}, "it has no perspective_point_height"),
        ("rad", GOES_EAST | {"perspective_point_height": 35786.0}, "perspective_point_height is 35786"),
        ("m", {"grid_mapping_name": "flat_earth"}, "describes no known projection"),
    ],
)
def test_axes_that_cannot_be_placed_are_refused(units, mapping, cause, tmp_path):
    with pytest.raises(seafront.InputError, match=cause):
        scene_of(on_axes(tmp_path / "odd.nc", angles(0.1), angles(0), units, mapping))


@pytest.mark.parametrize(
    ("units", "mapping"),
    [
        ("", {"grid_mapping_name": "latitude_longitude"}),
        ("", {"spatial_ref": 'GEOGCS["WGS 84"]'}),
        ("degrees", None),
        ("", None),
    ],
)
def test_x_and_y_in_degrees_are_a_grid(units, mapping, tmp_path):
    lat, lon = 36.01 - 0.02 * np.arange(6), -70.01 + 0.02 * np.arange(9)
    scene = scene_of(on_axes(tmp_path / "rio.nc", lat, lon, units, mapping))
    np.testing.assert_allclose(np.r_[scene.lat, scene.lon], np.r_[lat, lon])


def test_a_polar_stereographic_grid_is_placed(tmp_path):
    mapping = {
        "grid_mapping_name": "polar_stereographic", "straight_vertical_longitude_from_pole": -45.0,
        "latitude_of_projection_origin": 90.0, "standard_parallel": 70.0,
    }  # fmt: skip
    scene = scene_of(on_axes(tmp_path / "polar.nc", -2188 + 5.0 * np.arange(4), 5.0 * np.arange(4), "km", mapping))
    assert (scene.lat[0, 0], scene.lon[0, 0]) == pytest.approx((70, -45), abs=0.01)


@pytest.mark.parametrize(("north", "east"), [(1, 0), (0, 1), (0.7, 0.7), (-0.5, -0.86)])
def test_there_are_no_holes_toward_the_limb_in_any_direction(north, east, tmp_path):
    # From some 45 to 70 degrees of arc from the point below the satellite.
    y, x = (angles(0.135 * share - 0.0112, 400) for share in (north, east))
    path = on_axes(tmp_path / "limb.nc", y[::-1], x, "rad", GOES_EAST)
    seafront.grid(path, tmp_path / "l3u.nc")
    pixels, cells = scene_of(path), scene_of(tmp_path / "l3u.nc")
    # Points between the pixels, on a lattice that is finer than the cells.
    lat, lon = (ndimage.zoom(axis[4:-4, 4:-4], 2.7, order=1) for axis in (pixels.lat, pixels.lon))
    near = np.cos(np.radians(lat)) * np.cos(np.radians(lon + 75)) > np.cos(np.radians(65))
    rows, columns = np.rint((cells.lat[0] - lat[near]) / 0.02), np.rint((lon[near] - cells.lon[0]) / 0.02)
    assert near.sum() > 100_000
    np.testing.assert_allclose(cells.values[rows.astype(int), columns.astype(int)], 290, atol=0.006)


def test_a_disc_done_in_blocks_equals_the_same_done_whole(granule, tmp_path, monkeypatch):
    file = Contents.of(granule)
    del file.variables["lat"], file.variables["lon"]
    file.variables |= {
        "nj": Stored(("nj",), angles(0.08, 192)[::-1], {"units": "radians"}),
        "ni": Stored(("ni",), angles(0, 192), {"units": "radians"}),
        "geostationary": Stored((), np.int32(0), GOES_EAST),
    }
    path = file.save(tmp_path / "disc.nc")

    def products():
        seafront.mask(path, tmp_path / "masked.nc")
        seafront.fronts(
            tmp_path / "masked.nc",
            tmp_path / "fronts.nc",
            settings=seafront.load_settings(overrides={"fronts.snra": False}),
        )
        seafront.grid(tmp_path / "masked.nc", tmp_path / "l3u.nc")
        seafront.collate([tmp_path / "masked.nc"], tmp_path / "l3s.nc")
        return [
            Contents.of(tmp_path / f"{name}.nc")[image].values
            for name, image in (("masked", "spt_restored"), ("fronts", "grad_mag"), ("l3u", SST), ("l3s", SST))
        ]

    whole = products()
    assert whole[0].sum() > 1000
    monkeypatch.setattr(source, "WHOLE_SWATH_PIXELS", 0)
    monkeypatch.setattr(cutouts, "_DISC_BLOCK_PIXELS", 192 * 70)
    monkeypatch.setattr("storage.writers.spilling._PLAIN_BYTES", 0)
    np.testing.assert_equal(products(), whole)
