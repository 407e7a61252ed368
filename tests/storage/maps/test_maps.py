import numpy as np
import pytest
from PIL import Image

import seafront
from benchmarks.model_scenes import local_km, swath_of
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import map_pixels
from processors.geometry.regions import REGIONS, parse_region
from storage.maps.layers import LAYERS
from storage.maps.png import write_png
from storage.maps.style import LAND
from tests.support.granules import Contents


@pytest.mark.parametrize(("sensor", "lon"), [("VIIRS", -60), ("MODIS", 180)])
def test_a_swath_lands_where_it_belongs_at_native_resolution_with_no_holes(sensor, lon):
    swath = swath_of(lambda east, north: east + 2 * north, sensor=sensor, lon=lon, heading=200, columns=range(100))
    raster = map_pixels(swath)
    image, bounds = raster.paint(swath.values), raster.bounds
    lat, lons = (
        np.linspace(bounds.north, bounds.south, len(image)),
        np.linspace(bounds.west, bounds.east, image.shape[1]),
    )
    east, north = local_km(*np.meshgrid(lat, lons, indexing="ij"), 30, lon)
    assert np.isfinite(image[np.hypot(east, north) < 45]).all()
    assert np.nanmean(np.abs(image - east - 2 * north)) < 1.5
    assert len(image) >= len(swath.values)


def test_regions_are_known_by_name_or_given_as_a_box():
    assert len(REGIONS) == 9
    assert parse_region("Gulf of Mexico") == Bounds(-99, 17, -79, 31)
    for wrong in ("atlantis", "1,2,3", "0,50,10,40", "nan,0,1,1"):
        with pytest.raises(ValueError, match="WEST,SOUTH,EAST,NORTH"):
            parse_region(wrong)


def test_the_colours_of_direction_meet_at_north():
    np.testing.assert_allclose(*LAYERS["direction"].coloured(np.array([0, 359.9]), 0, 360), atol=5)


def test_a_region_shows_its_coast_and_hostile_text_is_only_text(granule, tmp_path):
    file = Contents.of(granule)
    file.attributes["night"] = r"$\frac{$ ../../x"
    settings = seafront.load_settings(overrides={"maps.region": "west-coast"})
    seafront.mask(file.save(tmp_path / "in.nc"), tmp_path / "m.nc", settings=settings, png=True)
    pixels = np.array(Image.open(tmp_path / "m-restored.png").convert("RGB"))
    land = (pixels == [int(LAND[i : i + 2], 16) for i in (1, 3, 5)]).all(axis=-1)
    third = land.shape[1] // 3
    assert land[:, 2 * third :].mean() > 0.4 > 0.01 > land[:, :third].mean()
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["m-restored.png", "m-steps.png"]


def test_pillow_reads_our_png_exactly(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (31, 17, 4), np.uint8)
    write_png(tmp_path / "x.png", pixels)
    Image.open(tmp_path / "x.png").verify()
    np.testing.assert_array_equal(Image.open(tmp_path / "x.png"), pixels)


@pytest.mark.parametrize("columns", [range(200), range(1500, 1700)])
def test_a_map_at_half_resolution_has_no_holes_either(columns):
    swath = swath_of(lambda east, north: east + 2 * north, sensor="VIIRS", lon=-60, heading=200, columns=columns)
    raster = map_pixels(swath, max_side_px=int(max(map_pixels(swath).source.shape) / 2.1))
    image, bounds = raster.paint(swath.values), raster.bounds
    lat, lon = (
        np.linspace(bounds.north, bounds.south, len(image)),
        np.linspace(bounds.west, bounds.east, image.shape[1]),
    )
    east, north = local_km(*np.meshgrid(lat, lon, indexing="ij"), 30, -60)
    assert np.isfinite(image[np.hypot(east, north) < 45]).all()
    assert np.nanmean(np.abs(image - east - 2 * north)) < 3
