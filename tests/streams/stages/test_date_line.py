"""Two nights of passes across the date line, of which the second sees a sea that is 2 K warmer."""

from datetime import date

import numpy as np
import pytest
import xarray

import seafront
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.night import Night
from processors.matchup.measurements import Measurements
from processors.matchup.pairing import pairs_with_filled
from storage.store.opening import FORMAT_VERSION, format_of, mark_format
from storage.store.products import FRONTS, L3S, ProductId
from streams.maintenance.verify import verify
from streams.service.upgrade import upgrade_store
from streams.windows.timing import night_end_s
from tests.support.foggy_looks import l3u_file, look
from tests.support.pipeline import Pipeline

ACROSS, AREA = Box(2650, 17920, 100, 160), {"area": "178,34.5,-178,37.5"}
NIGHTS = {"2025-06-16": 290, "2025-06-17": 292}


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passes")
    return [l3u_file(folder, look(hours=4 + 24 * day, bias_k=2 * day, box=ACROSS, eddy=None)) for day in (0, 1)]


def night_file(pipeline, name):
    return xarray.load_dataset(pipeline.volume.uri(pipeline.catalog.get(L3S, name).assets["data"].key))


def assert_no_front(pipeline, name):
    assert night_file(pipeline, name).sst_gradient_magnitude.max() < 0.02
    assert pipeline.catalog.get(*ProductId(L3S, name).child(FRONTS)).facts.diagnostics["front_lines"] == 0


def assert_each_night_is_one_pass(pipeline):
    for name, kelvin in NIGHTS.items():
        sst = night_file(pipeline, name)[SST]
        assert sst.count() == 100 * 160 and np.abs(sst - kelvin).max() < 0.3
        assert_no_front(pipeline, name)
    assert verify(pipeline.volume, pipeline.settings) == []


def test_in_an_area_one_darkness_has_one_name_and_ends_at_one_dawn(passes, tmp_path):
    pipeline = Pipeline(tmp_path / "store", AREA).feed(*passes, close="all")
    assert [night.name for night in pipeline.catalog.products(L3S)] == list(NIGHTS)
    assert_each_night_is_one_pass(pipeline)

    windows = pipeline.ledger.windows_of(pipeline.ledger.nights()[0])
    assert np.ptp([night_end_s(window, pipeline.settings.area.box) for window in windows]) < 3600
    seafront.collate(passes, tmp_path / "one.nc", night="2025-06-16", settings=pipeline.settings)
    assert xarray.load_dataset(tmp_path / "one.nc")[SST].equals(night_file(pipeline, "2025-06-16")[SST])


def test_a_buoy_east_of_the_line_is_paired_with_the_filled_night_of_its_own_darkness():
    time_s, filled = look(hours=4).origin.start.timestamp(), Patch(ACROSS, {SST: np.full(ACROSS.shape, 290.0)})
    buoy = Measurements(*(np.array([value]) for value in (time_s, 36.0, -179.5, 290.0, "east")))
    paired = [list(pairs_with_filled(filled, Night.named(name), buoy, ACROSS)) for name in ("2025-06-15", "2025-06-16")]
    assert [[round(pair.minutes) for pair in pairs] for pairs in paired] == [[], [2]]


def test_with_no_area_no_gradient_is_taken_across_the_join(passes, tmp_path):
    pipeline = Pipeline(tmp_path, {"fill_regions": [AREA["area"]]}).feed(*passes, close="all")
    assert np.ptp(night_file(pipeline, "2025-06-16")[SST].quantile([0, 1]).values) > 2
    of_the_night = list(pipeline.catalog.products(FRONTS, date(2025, 6, 16), date(2025, 6, 16)))
    assert {fronts.facts.made_from for fronts in of_the_night} == {"unmasked", "l3s"} and len(of_the_night) == 3
    for fronts in of_the_night:
        gradient = xarray.load_dataset(pipeline.volume.uri(fronts.assets["data"].key)).grad_mag
        assert gradient.max() < 0.02 and gradient.count() > 0.9 * 100 * 160
    assert_no_front(pipeline, "2025-06-16")


def test_a_store_that_gave_one_darkness_two_names_is_corrected(passes, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("processors.l3s.night.COLUMNS", np.inf)  # so that no area seems to cross the line
        pipeline = Pipeline(tmp_path, AREA).feed(*passes, close="all")
    assert night_file(pipeline, "2025-06-17")[SST].count() == 100 * 80
    for _ in ("interrupted", "finished"):
        mark_format(pipeline.volume, 1)
        upgrade_store(pipeline.context)
    assert format_of(pipeline.volume) == FORMAT_VERSION
    assert_each_night_is_one_pass(pipeline.feed(close="all"))
    assert night_file(pipeline, "2025-06-15")[SST].count() == 0
