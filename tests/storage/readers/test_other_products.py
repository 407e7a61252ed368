"""Other producers' maps and packings: ice, nights with no times, adjusted SST, cloud bytes, zips, concatenations."""

import json
import zipfile
from datetime import date

import numpy as np
import pytest
import xarray

import seafront
from processors.geometry.sun import is_dark
from processors.l3s.night import Night
from storage.store.products import MASKED
from tests.support.granules import Contents, Stored, small_granule
from tests.support.pipeline import Pipeline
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


GLOBAL_NIGHT = {"time_coverage_start": "2026-04-22T12:10:00Z", "time_coverage_end": "2026-04-23T14:50:00Z"}
NASA = {"instrument": "MODIS", "platform": "Aqua", "processing_level": "L3 Mapped", "temporal_range": "day"}
PATHFINDER = {"sensor": "AVHRR_GAC", "platform": "NOAA-19", "processing_level": "L3C", "day_or_night": "Night"}
NIGHTS = {
    "Pathfinder": PATHFINDER | GLOBAL_NIGHT,
    "dated at noon": PATHFINDER | {"time_coverage_start": "2026-04-23T12:00:00Z"},
    "a calendar day": PATHFINDER
    | {"time_coverage_start": "2026-04-23T00:00:00Z", "time_coverage_end": "2026-04-23T23:59:59Z"},
    "NASA": NASA | GLOBAL_NIGHT | {"product_name": "AQUA_MODIS.20260423.L3m.DAY.NSST.sst.4km.nc"},
    "NASA's older name": NASA | GLOBAL_NIGHT | {"product_name": "A2026113.L3m_DAY_SST4_sst4_4km.nc"},
}


def night_cells(path, tmp_path):
    seafront.collate([path], tmp_path / "night.nc", night="2026-04-23")
    with xarray.open_dataset(tmp_path / "night.nc") as night:
        return int(night[SST].count())


@pytest.mark.parametrize("west", [-170, 152])
@pytest.mark.parametrize("attributes", NIGHTS.values(), ids=NIGHTS)
def test_a_map_of_one_night_falls_in_that_night_at_every_longitude(attributes, west, tmp_path):
    scene, notes = scene_and_notes(grid(tmp_path / "map.nc", {"sst": sea()}, west, **attributes))
    time_s = scene.origin.start.timestamp() + scene.layers["sst_dtime"]
    assert Night(date(2026, 4, 23)).covers(time_s, scene.lon, is_dark(time_s, *scene.positions())).all()
    assert (scene.origin.start.date(), scene.origin.level) == (date(2026, 4, 23), "L3C")
    assert "its cells have no times" in notes


def test_a_night_map_with_empty_times_makes_its_night_and_a_day_map_does_not(tmp_path):
    images = {"sst": sea(), "sst_dtime": image(np.int16(-1), _FillValue=np.int16(-1), units="s")}
    assert night_cells(grid(tmp_path / "n.nc", images, 152, **NIGHTS["Pathfinder"]), tmp_path) == SIDE**2
    day = {"time_coverage_start": "2026-04-23T00:10:00Z", "time_coverage_end": "2026-04-24T02:50:00Z"}
    path = grid(tmp_path / "d.nc", images, **NASA, **day, product_name="AQUA_MODIS.20260423.L3m.DAY.SST.sst.4km.nc")
    scene = scene_of(path)
    assert not is_dark(scene.origin.start.timestamp() + scene.layers["sst_dtime"], *scene.positions()).any()


def test_real_times_are_kept_and_a_mean_of_many_nights_is_no_look(tmp_path):
    images = {"sst": sea(), "sst_dtime": image(np.int16(77), units="s")}
    assert (scene_of(grid(tmp_path / "a.nc", images, **NIGHTS["Pathfinder"])).layers["sst_dtime"] == 77).all()
    assert "sst_dtime" not in scene_of(grid(tmp_path / "b.nc", {"sst": sea()}, **PATHFINDER)).layers
    for other in ({"sensor": "ABI"}, {"day_or_night": "", "title": "day_and_night SST"}):
        assert not scene_of(grid(tmp_path / "b.nc", {"sst": sea()}, **NIGHTS["dated at noon"] | other)).layers
    week = NASA | {"product_name": "AQUA_MODIS.20260423_20260430.L3m.8D.NSST.sst.4km.nc", "temporal_range": "8-day"}
    assert scene_of(grid(tmp_path / "c.nc", {"sst": sea()}, **week)).origin.level == "L3"


@pytest.mark.parametrize(
    ("adjusted", "attributes", "options", "step_k", "note"),
    [
        (sea(), {}, {}, 0, "adjusted_sea_surface_temperature is read"),
        (image(np.float32(np.nan)), {}, {}, 1, "since adjusted_sea_surface_temperature is empty"),
        (sea(), {}, {"variable": SST}, 1, ""),
        (sea(), {"seafront_version": "0.2.0"}, {}, 1, ""),
        (sea(), {"processing_level": "L3C"}, {}, 1, ""),
    ],
)
def test_another_producers_composite_is_read_adjusted(adjusted, attributes, options, step_k, note, tmp_path):
    images = {SST: sea(1), f"adjusted_{SST}": adjusted, "quality_level": image(np.int8(5))}
    path = grid(tmp_path / "l3s.nc", images, **{"processing_level": "L3S"} | attributes)
    scene, notes = scene_and_notes(path, **options)
    assert np.ptp(scene.values) == step_k and note in notes and bool(note) == bool(notes)


@pytest.fixture(scope="module")
def concatenated(tmp_path_factory):
    """Two granules that lie far apart, alone and as Harmony joins them."""
    folder, places = tmp_path_factory.mktemp("harmony"), ((36.2, -122.6), (30.0, -130.0))
    paths = [small_granule(folder, side=96, minutes=100 * at, place=place) for at, place in enumerate(places)]
    first, second = map(Contents.of, paths)
    joined = {
        name: Stored(("subset_index", *each.dimensions), np.stack([each.values, second[name].values]), each.attributes)
        for name, each in first.variables.items()
    }
    return paths, Contents(joined, first.attributes).save(folder / "joined.nc")


def test_concatenated_granules_each_keep_their_own_place(concatenated, tmp_path):
    paths, joined = concatenated
    alone = [seafront.fronts(path, tmp_path / f"{at}.nc") for at, path in enumerate(paths)]
    both = seafront.fronts(joined, tmp_path / "both.nc")
    for name in ("valid_pixels", "front_lines"):
        assert both[name] == sum(each[name] for each in alone) > 0
    assert len(json.loads((tmp_path / "both.geojson").read_text())["features"]) == both["front_lines"]
    with xarray.open_dataset(tmp_path / "both.nc") as file, xarray.open_dataset(tmp_path / "1.nc") as second:
        for name in ("time", "lat", "lon", "grad_mag"):
            np.testing.assert_array_equal(file[name][1], second[name])


def test_of_concatenated_granules_the_service_keeps_those_over_its_area(concatenated, tmp_path):
    service = Pipeline(tmp_path / "store", {"area": "-131,29,-129,31"}, stages=("mask",)).feed(concatenated[1])
    [kept] = service.catalog.products(MASKED)
    assert kept.start == scene_of(concatenated[0][1]).origin.start
