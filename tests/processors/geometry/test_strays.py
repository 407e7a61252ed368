"""Positions that leave the scan are found, and no real scan's are taken for such."""

import numpy as np
import pytest

from processors.geometry.scan_direction import rows_per_scan, transposed_by_bow_tie, transposed_by_growth
from processors.geometry.strays import stray_positions
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from tests.support.granules import observation

VIEWS = {
    "VIIRS at the edge": {"columns": range(160)},
    "VIIRS near nadir": {"columns": range(1700, 1860)},
    "MODIS at the edge": {"sensor": "MODIS", "platform": "Aqua", "columns": range(1194, 1354)},
    "AVHRR": {"sensor": "AVHRR", "platform": "MetOpB", "columns": range(300, 460)},
    "the date line": {"place": (-20, 180)},
    "the pole": {"place": (89.5, 0)},
}


@pytest.fixture(scope="module", params=VIEWS)
def swath(request):
    return observation(side=160, bands=False, **VIEWS[request.param]).swath


def strays(lat, lon):
    found = stray_positions(lat, lon, geostationary=False)
    return np.zeros(lat.shape, bool) if found is None else found


def test_a_scan_with_gaps_or_lost_scans_or_thinned_has_no_strays(swath):
    gappy = swath.lat.copy()
    gappy[40:70] = gappy[:, 10:30] = np.nan
    assert not strays(gappy, swath.lon).any()
    for rows in (np.s_[:], np.r_[:64, 144:160], np.r_[:16, 96:160], np.s_[::-1], np.s_[::3], np.s_[::8]):
        assert not strays(swath.lat[rows], swath.lon[rows]).any()


@pytest.mark.parametrize(
    ("where", "degrees"),
    [
        (np.s_[140:], np.linspace(0.3, 6, 20)[:, None]),
        (np.s_[:30], np.linspace(40, 1, 30)[:, None]),
        (np.s_[70:], np.linspace(1, 60, 90)[:, None]),
        (np.s_[48:64], 3),
        (np.s_[80], 0.5),
        (np.s_[77, 31], 2),
        (np.s_[100:120, 50:53], 2),
        (np.s_[:, -3:], 5),
    ],
    ids=[
        "slides at the end",
        "slides at the start",
        "most rows slide",
        "a scan",
        "a row",
        "a pixel",
        "a patch",
        "columns",
    ],
)
def test_exactly_the_positions_that_were_moved_are_found(where, degrees, swath):
    lat = swath.lat.copy()
    lat[where] -= degrees
    np.testing.assert_array_equal(strays(lat, swath.lon), np.nan_to_num(lat - swath.lat) != 0)


def test_the_scan_direction_is_found_either_way_up(swath):
    for transposed, (lat, lon) in ((False, (swath.lat, swath.lon)), (True, (swath.lat.T, swath.lon.T))):
        found = transposed_by_bow_tie(lat, lon)
        assert (transposed_by_growth(lat, lon) if found is None else found) == transposed
    assert rows_per_scan(swath.lat, swath.lon) in (1, swath.sensor.rows_per_scan)


def test_real_swaths_keep_their_positions_and_their_direction(data):
    for path in (path for folder in ("l2p", "nasa-mask", "ocean-colour") for path in (data / folder).iterdir()):
        with open_source(path, ReadOptions()) as source:
            assert source.positions_dropped <= 10, path.name
            assert source.layout.scan_is_named, path.name
            lat, lon = source.positions(source.extent)
            assert not transposed_by_bow_tie(lat, lon) and not transposed_by_growth(lat, lon), path.name
            if (rows := source.origin().instrument.rows_per_scan) > 1 and lat.shape[1] > 100:
                assert transposed_by_bow_tie(lat.T, lon.T) and rows_per_scan(lat, lon) == rows, path.name
