"""Other producers' maps and packings: ice, nights with no times, adjusted SST, cloud bytes, zips, concatenations."""

import zipfile

import numpy as np
import pytest

import seafront
from tests.support.granules import Contents, Stored
from tests.support.scenes import SST, scene_and_notes, scene_of

SIDE = 40
EAST = np.broadcast_to(np.arange(SIDE) >= SIDE // 2, (SIDE, SIDE))


def image(values, **attributes):
    return Stored(("lat", "lon"), np.broadcast_to(values, (SIDE, SIDE)), attributes)


def sea(step_k=0.0):
    return image(np.float32(290 + step_k * EAST), units="K")


def grid(path, images, west=-75.0, **attributes):
    axis = 0.01 + 0.02 * np.arange(SIDE)
    axes = {"lat": Stored(("lat",), 35 + axis, {}), "lon": Stored(("lon",), west + axis, {})}
    return Contents(axes | images, {"time_coverage_start": "2026-04-23T06:00:00Z"} | attributes).save(path)


def eastern(inside, outside, dtype="i1", **attributes):
    return image(np.where(EAST, inside, outside).astype(dtype), **attributes)


ICE = {
    "values": ("mask", eastern(4, 1, flag_values=np.int8([1, 2, 4]), flag_meanings="water land ice")),
    "bits": ("mask", eastern(5, 1, flag_masks=np.int8([1, 2, 4]), flag_meanings="water land sea_ice")),
    "2 is water": ("mask", eastern(1, 2, flag_values=np.int8([0, 1, 2]), flag_meanings="land ice water")),
    "GHRSST's bits": ("mask", eastern(9, 1)),
    "another name": ("surface_type", eastern(2, 0, flag_values=np.int8([0, 1, 2]), flag_meanings="sea land sea-ice")),
    "fractions called percent": ("ice", eastern(95, -99, units="%", scale_factor=0.01, _FillValue=np.int8(-99))),
    "percent": ("ice", eastern(95, 10, units="percent")),
    "percent with no units": ("icec", eastern(95, 5, "f4")),
    "a standard name": ("ci", eastern(0.5, 0.1, "f4", standard_name="sea_ice_area_fraction", units="1")),
    "a long name": ("x7", eastern(0.5, 0, "f4", long_name="Sea ice concentration")),
}


@pytest.mark.parametrize(("name", "marks"), ICE.values(), ids=ICE)
def test_ice_is_not_sea_however_it_is_marked(name, marks, tmp_path):
    scene = scene_of(grid(tmp_path / "l4.nc", {"analysed_sst": sea(-3), name: marks}))
    np.testing.assert_array_equal(scene.usable, ~EAST)


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("ice", eastern(2, 0, "f4", units="m")),
        ("ice", eastern(1, 0, units="%")),
        ("ice_phase", eastern(1, 0, flag_values=np.int8([0, 1]), flag_meanings="water ice")),
    ],
)
def test_what_only_sounds_like_ice_hides_no_sea(name, marks, tmp_path):
    assert scene_of(grid(tmp_path / "l4.nc", {"analysed_sst": sea(), name: marks})).usable.all()


@pytest.mark.parametrize(
    "cloud", [eastern(6, 0), eastern(-128, 0, _FillValue=np.int8(0)), eastern(6, np.nan, "f4")], ids=range(3)
)
def test_coastwatchs_cloud_byte_is_clear_where_no_test_failed(cloud, tmp_path):
    scene, notes = scene_and_notes(grid(tmp_path / "pass.nc", {"sst": sea(), "cloud": cloud}))
    np.testing.assert_array_equal(scene.clear, ~EAST)
    assert not notes


def test_a_cloud_variable_that_says_what_it_is_is_believed(tmp_path):
    flags = eastern(0, 1, flag_values=np.int8([0, 1]), flag_meanings="cloudy clear")
    np.testing.assert_array_equal(scene_of(grid(tmp_path / "a.nc", {"sst": sea(), "cloud": flags})).clear, ~EAST)
    assert scene_of(grid(tmp_path / "b.nc", {"sst": sea(), "cloud": eastern(80, 2, units="%")})).clear is None


@pytest.mark.parametrize("name", ["lake_surface_water_temperature", "LSWT"])
def test_a_lakes_temperature_is_read_before_its_chlorophyll_and_screened(name, tmp_path):
    images = {"chla": image(2.0, units="mg m-3"), name: sea(), "lswt_quality_level": eastern(2, 5)}
    scene = scene_of(grid(tmp_path / "lake.nc", images))
    assert scene.quantity == "sst" and (scene.usable == ~EAST).all()


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def test_a_zip_is_read_by_its_one_netcdf_file_whose_name_is_no_path(granule, tmp_path):
    (folder := tmp_path / "in").mkdir()
    members = {"a.SEN3/xfdumanifest.xml": "<x/>", "__MACOSX/._a.nc": "junk", "../outside": granule.read_bytes()}
    np.testing.assert_array_equal(scene_of(zipped(folder / "a.zip", members)).values, scene_of(granule).values)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "in"]


def test_a_zip_that_cannot_be_read_says_why(granule, tmp_path):
    data, path = granule.read_bytes(), tmp_path / "a.zip"
    for members, cause in (
        ({"a.txt": "words"}, "a zip with no netCDF files"),
        ({"a.nc": data, "b.nc": data}, "a zip with 2 netCDF files; unpack it"),
        ({"a.nc": data + bytes(3_000_000)}, "decompresses to more than the limit"),
    ):
        with pytest.raises(seafront.InputError, match=cause):
            scene_of(zipped(path, members), max_file_bytes=len(data) + 2_000_000)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(seafront.InputError, match="the zip is cut off"):
        scene_of(path)


def test_a_file_outside_the_scope_is_told_what_would_make_it_readable(granule, tmp_path):
    points = Contents({name: Stored(("n",), np.ones(3), {}) for name in ("lat", "lon", SST)}, {})
    thinned = Contents.of(granule)
    for name in ("lat", "lon"):
        thinned.variables[name] = Stored(("tie_rows", "tie_columns"), thinned[name].values[::8, ::8], {})
    (tmp_path / "a.grib").write_bytes(b"GRIB" + bytes(100))
    for path, cause in (
        (points.save(tmp_path / "points.nc"), "is a list of points.*`matchup`"),
        (thinned.save(tmp_path / "ties.nc"), r"its latitude lat has the shape \(24, 24\).*one position for each pixel"),
        (tmp_path / "a.grib", "is GRIB.*convert it to netCDF"),
    ):
        with pytest.raises(seafront.InputError, match=cause):
            scene_of(path)
