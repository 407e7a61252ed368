"""Keeping to an area changes nothing inside it, and puts every night on one grid."""

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seafront
from benchmarks.validate_area import made_from, values_in
from processors.geometry.coverage import grid_spans
from processors.geometry.regions import Area
from processors.geometry.tiles import SST
from storage.errors import InputError, SettingsError
from storage.store.area import agreed_area, stored_area
from storage.store.products import FRONTS, L3S, MASKED
from streams.feeds.configured import with_store_area
from tests.support.granules import Contents, Stored, small_granule
from tests.support.pipeline import Pipeline

AGULHAS = "20,-44,23,-41"


def within(area):
    return seafront.load_settings(overrides={"area": area})


def axes_of(path):
    with netCDF4.Dataset(path) as dataset:
        return np.round(dataset["lat"][:].astype(float), 2).tolist(), np.round(dataset["lon"][:] % 360.0, 2).tolist()


def is_on_the_grid_of(area, path):
    box = Area.parse(area).box
    return all(map(np.allclose, axes_of(path), (box.lat, box.lon % 360)))


@given(st.floats(-180, 179.9), st.floats(0.01, 359), st.floats(-90, 80), st.sampled_from([-180, 0]), st.booleans())
def test_an_area_holds_what_was_asked_for_and_finds_its_cells_on_any_global_grid(west, width, south, seam, flipped):
    area = Area.parse([west, south, (west + width + 180) % 360 - 180, south + 5])
    edges = area.bounds
    assert Area.parse(str(area)) == area
    assert abs((edges.west - west + 180) % 360 - 180) < 0.021 and -1e-6 < edges.east - edges.west - width < 0.041
    lat, lon = np.arange(-89.5, 90)[:: -1 if flipped else 1], np.arange(0.5, 360) + seam
    rows, columns = grid_spans(lat, lon, edges, wraps=True)
    inside = np.flatnonzero((lon - edges.west) % 360 <= edges.east - edges.west)
    assert set(inside) <= {column % 360 for column in columns} and len(columns) in (360, *range(len(inside) + 3))
    assert 5 <= len(rows) <= 7 and abs(lat[rows].mean() - south - 2.5) < 1


def test_a_real_swath_is_cut_to_the_area_and_gives_the_same_products_there(data, tmp_path):
    granules, area = sorted(data.glob("l2p/SS_MODIS_T-*")), Area.parse("-62,-47,-60.5,-45.5")
    made_from(granules, tmp_path / "whole", None)
    made_from(granules, tmp_path / "part", area)
    for file, name in (("masked0.nc", SST), ("masked0.nc", "clear_sky"), ("fronts.nc", "grad_mag"), ("l3s.nc", SST)):
        whole, part = (values_in(tmp_path / folder / file, name, area) for folder in ("whole", "part"))
        assert np.count_nonzero(whole > 0) > 500
        assert np.isclose(whole, part, atol=0.011, equal_nan=True).mean() > 0.995
    whole, part = (Contents.of(tmp_path / folder / "masked0.nc") for folder in ("whole", "part"))
    assert part[SST].values.size < 0.7 * whole[SST].values.size and part.variables.keys() == whole.variables.keys()
    assert is_on_the_grid_of(area, tmp_path / "part/l3s.nc")


def test_a_real_global_l3u_and_a_regional_one_give_products_on_the_areas_grid(data, tmp_path):
    [agulhas], hatteras = data.glob("l3u/2022*.nc"), sorted(data.glob("l3u/hatteras/*.nc"))[0]
    for granule, area in ((agulhas, AGULHAS), (hatteras, "-76,30,-70,36")):
        assert seafront.grid(granule, tmp_path / "l3u.nc", settings=within(area))["cells"] > 1000
        seafront.fronts(granule, tmp_path / "fronts.nc", settings=within(area))
        assert is_on_the_grid_of(area, tmp_path / "l3u.nc") and is_on_the_grid_of(area, tmp_path / "fronts.nc")
    seafront.fronts(hatteras, tmp_path / "whole.nc")
    whole, part = (values_in(tmp_path / name, "grad_mag", Area.parse(area)) for name in ("whole.nc", "fronts.nc"))
    assert np.isfinite(whole).sum() > 1000 and np.allclose(whole, part, atol=1e-3, equal_nan=True)

    with pytest.raises(InputError, match="has no data in the area hawaii"):
        seafront.grid(agulhas, tmp_path / "none.nc", settings=within("hawaii"))
    result = seafront.collate([agulhas, hatteras], tmp_path / "l3s.nc", settings=within(area))
    assert (result["outside"], result["failed"]) == (1, [])


@pytest.mark.parametrize(("seam", "area"), [(-180, "170,-10,-170,10"), (0, "-10,-10,10,10"), (0, "170,-10,-170,10")])
def test_a_global_series_is_cut_across_its_seam(seam, area, tmp_path):
    lat, lon = np.arange(-89.5, 90), np.arange(0.5, 360) + seam
    sst = 290 + np.arange(2)[:, None, None] + np.sin(np.radians(9 * lon)) + lat[:, None] / 50
    variables = {
        "time": Stored(("time",), np.arange(2.0), {"units": "days since 2025-06-15"}),
        "lat": Stored(("lat",), lat, {}),
        "lon": Stored(("lon",), lon, {}),
        "analysed_sst": Stored(("time", "lat", "lon"), np.float32(sst), {"units": "kelvin"}),
    }
    series = Contents(variables, {}).save(tmp_path / "series.nc", format="NETCDF3_CLASSIC")
    seafront.fronts(series, tmp_path / "whole.nc", lines=False)
    seafront.fronts(series, tmp_path / "part.nc", settings=within(area), lines=False)
    whole, part = (Contents.of(tmp_path / name) for name in ("whole.nc", "part.nc"))
    rows = [whole["lat"].values.tolist().index(each) for each in part["lat"].values]
    columns = [(whole["lon"].values % 360).tolist().index(each) for each in part["lon"].values % 360]
    expected, gradient = whole["grad_mag"].unpacked()[:, rows][..., columns], part["grad_mag"].unpacked()
    assert gradient.shape == (2, 20, 20) and np.isfinite(gradient).all()
    assert np.array_equal(gradient[np.isfinite(expected)], expected[np.isfinite(expected)])


def test_the_service_skips_what_misses_the_area_and_files_each_night_on_its_grid_across_the_date_line(tmp_path):
    area = "179.5,9,-179.8,12"
    looks = [small_granule(tmp_path, place=(10, 180), side=96, minutes=minutes, columns=range(1552, 1648))
             for minutes in (300, 300 + 2 * 1440)]  # fmt: skip
    pipeline = Pipeline(tmp_path / "store", {"area": area}).feed(*looks, small_granule(tmp_path, side=48), close="all")
    assert len(list(pipeline.catalog.products(MASKED))) == 2 and not pipeline.announced("dead-letter")
    nights = list(pipeline.catalog.products(L3S))
    fronts = [product for product in pipeline.catalog.products(FRONTS) if product.facts.made_from == "l3s"]
    assert len(nights) == len(fronts) >= 2 and all(night.facts.cells for night in nights)
    assert all(is_on_the_grid_of(area, pipeline.volume.uri(each.assets["data"].key)) for each in nights + fronts)


def test_a_store_remembers_its_area_and_refuses_another(night, tmp_path):
    pipeline = Pipeline(tmp_path / "kept")
    volume, northeast = pipeline.volume, Area.parse("northeast")
    assert agreed_area(volume, northeast) == agreed_area(volume, Area.parse("-82,30,-60,46")) == northeast
    assert with_store_area(pipeline.settings, volume).maps.bounds == northeast.bounds
    with pytest.raises(SettingsError, match="keeps to the area northeast, so it cannot take --area hawaii"):
        agreed_area(volume, Area.parse("hawaii"))
    volume.write("area.json", b"\0")
    with pytest.raises(InputError, match="give the store's --area once more"):
        agreed_area(volume, None)
    assert agreed_area(volume, northeast) == stored_area(volume)
    with pytest.raises(SettingsError, match="made with no area"):
        agreed_area(Pipeline(tmp_path / "globe", stages=["mask"]).feed(night[0]).volume, northeast)
