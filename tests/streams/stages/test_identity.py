"""Which files are one granule, and which are several."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import xarray

import seafront
from processors.geometry.sun import is_dark
from storage.store.products import L3U, MASKED, UNMASKED
from tests.support.granules import Contents, Stored, small_granule
from tests.support.pipeline import Pipeline
from tests.support.scenes import SST

DUSK = datetime(2025, 6, 15, 3, 25, tzinfo=UTC)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return small_granule(tmp_path_factory.mktemp("dusk"), side=96, start=DUSK)


def part_of(granule, kept, path, **attributes):
    file = Contents.of(granule)
    file[SST].values[0, ~np.broadcast_to(kept, file["lat"].values.shape)] = -32768
    file.attributes |= attributes
    return file.save(path)


def names_after(store, *paths):
    products = Pipeline(store, stages=["mask"]).feed(*paths).catalog.products(MASKED)
    return {product.facts.source.rpartition("/")[2]: product.name for product in products}


@pytest.mark.parametrize("split", ["by the sun", "by columns", "by what they say"])
def test_two_halves_are_both_kept_and_each_is_replaced_by_its_own_revision(split, small, tmp_path):
    file = Contents.of(small)
    dark = is_dark(np.array(DUSK.timestamp()), file["lat"].values, file["lon"].values)
    assert 0.1 < dark.mean() < 0.9
    kept = {"by the sun": (dark, ~dark), "by columns": (np.arange(96) < 30, np.arange(96) >= 30)}.get(
        split, (True, True)
    )
    said = [{"day_night_flag": word} if split == "by what they say" else {} for word in ("Night", "Day")]
    night, day = (part_of(small, kept[at], tmp_path / f"{at}.nc", **said[at]) for at in (0, 1))
    names = names_after(tmp_path / "store", night, day)
    assert names["1.nc"] == f"{names['0.nc']}-2"
    revised = part_of(day, np.arange(96)[:, None] > 3, tmp_path / "revised.nc")
    assert names_after(tmp_path / "store", revised) == {"0.nc": names["0.nc"], "revised.nc": names["1.nc"]}
    if split == "by the sun":
        assert names_after(tmp_path / "other", day, night) == names
    seafront.collate([night, day, revised], tmp_path / "l3s.nc")
    assert Contents.of(tmp_path / "l3s.nc").attributes["seafront_inputs"] == '["0.nc", "revised.nc"]'


@pytest.mark.parametrize(
    "earlier_name", [lambda name: name.removesuffix("-2"), lambda name: name.replace("NPP", "SUOMI")]
)
def test_a_granule_keeps_the_id_that_it_has_in_a_store(earlier_name, small, tmp_path):
    half = part_of(small, np.arange(96)[:, None] > 40, tmp_path / "half.nc", time_coverage_end="")
    store = Pipeline(tmp_path / "store", stages=["mask"]).feed(half)
    [product] = store.catalog.products(MASKED)
    store.catalog.delete_day(MASKED, DUSK.date())
    store.catalog.mark_done(replace(product, name=earlier_name(product.name)))
    assert names_after(tmp_path / "store", half) == {"half.nc": earlier_name(product.name)} != {"half.nc": product.name}


def hourly(granule, path, hours):
    file = Contents.of(granule)
    for stored in file.variables.values():
        if "time" in stored.dimensions:
            stored.values = np.repeat(stored.values, len(hours), axis=0)
    file["time"].values += 3600 * np.int32(hours)
    return file.save(path)


def test_each_time_of_a_swath_is_a_granule_and_a_file_that_grows_brings_only_the_new_one(small, tmp_path):
    store = Pipeline(tmp_path / "store", stages=["mask", "grid"]).feed(hourly(small, tmp_path / "a.nc", [1, 2]))
    before = {product.name: product.version for product in store.catalog.products(L3U)}
    store.feed(hourly(small, tmp_path / "a.nc", [1, 2, 3]))
    after = {product.name: product.version for product in store.catalog.products(L3U)}
    assert (len(before), len(after)) == (2, 3) and before.items() < after.items()


def test_the_commands_give_a_file_with_many_times_a_product_with_as_many(small, tmp_path):
    one, three = hourly(small, tmp_path / "one.nc", [1]), hourly(small, tmp_path / "three.nc", [1, 2, 3])
    restored = [seafront.mask(path, path.with_suffix(".l2"))["pixels"]["night"]["restored"] for path in (one, three)]
    cells = [seafront.grid(path.with_suffix(".l2"), path.with_suffix(".l3"))["cells"] for path in (one, three)]
    assert restored[1] == 3 * restored[0] > 0 and cells[1] == 3 * cells[0]
    single, stacked = (xarray.load_dataset(path.with_suffix(".l3"), engine="netcdf4") for path in (one, three))
    np.testing.assert_array_equal(stacked[SST][2], single[SST][0])
    assert stacked.time.dt.hour.values.tolist() == [4, 5, 6]
    seafront.fronts(three.with_suffix(".l2"), tmp_path / "fronts.nc")
    assert xarray.load_dataset(tmp_path / "fronts.nc").sizes["time"] == 3
    assert seafront.collate([three.with_suffix(".l3")], tmp_path / "l3s.nc")["cells"] > 0.9 * cells[0]


def test_a_file_with_one_bad_time_is_refused_whole(tmp_path):
    axis, sst = np.arange(3.0), np.full((2, 3, 3), 290.0) * [[[1]], [[9]]]
    variables = {name: Stored((name,), axis, {}) for name in ("lat", "lon")} | {
        "time": Stored(("time",), np.arange(2), {"units": "days since 2025-01-01"}),
        "sst": Stored(("time", "lat", "lon"), sst, {"units": "K"}),
    }
    store = Pipeline(tmp_path / "store").feed(Contents(variables, {}).save(tmp_path / "two.nc"))
    assert not list(store.catalog.products(UNMASKED))
