from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from benchmarks.model_scenes import local_km, swath_of
from processors.geometry.bowtie import scan_order
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

PLACES = {
    "ascending": {"heading": 350},
    "descending": {"heading": 190},
    "date line": {"lon": 180},
    "north pole": {"lat": 89.9, "heading": 270},
    "south pole": {"lat": -89.9, "heading": 30},
}


def edge_swath(sensor="VIIRS", field=lambda east, north: 290 + 0.02 * east + 0.03 * north, **place):
    return swath_of(field, sensor=sensor, columns=range(60), **place)


def backward_steps(lat, lon, rows_per_scan, km=0.05):
    """The share of steps down a column that go against the flight, which is judged from whole scans."""
    east, north = local_km(lat, lon, float(np.nanmean(lat[len(lat) // 2])), float(lon[len(lat) // 2, -1]))
    points = np.stack([east, north], axis=-1)
    flight = np.nanmean(points[rows_per_scan:] - points[:-rows_per_scan], axis=0)
    advance = np.sum(np.diff(points, axis=0) * flight / np.linalg.norm(flight, axis=-1, keepdims=True), axis=-1)
    return np.mean(advance[np.isfinite(advance)] < -km)


@pytest.mark.parametrize("sensor", ["VIIRS", "MODIS"])
@pytest.mark.parametrize("place", PLACES)
def test_sorting_leaves_no_backward_step_and_can_be_undone(sensor, place):
    swath = edge_swath(sensor, **PLACES[place])
    order, scan = scan_order(swath), swath.sensor.rows_per_scan
    assert backward_steps(swath.lat, swath.lon, scan) > 0.04
    assert backward_steps(*order.positions(swath), scan) == 0
    np.testing.assert_array_equal(order.unsort(order.sort(swath.values)), swath.values)


@pytest.mark.parametrize("positions_deleted_too", [False, True])
def test_deleted_pixels_are_filled_with_the_values_of_their_places(positions_deleted_too):
    swath = edge_swath()
    if positions_deleted_too:
        gone = np.isnan(swath.values)
        swath = replace(swath, lat=np.where(gone, np.nan, swath.lat), lon=np.where(gone, np.nan, swath.lon))
    order = scan_order(swath)
    east, north = local_km(*order.positions(swath), 30, -60)
    assert order.deleted.mean() > 0.2
    np.testing.assert_allclose(
        order.continuous(swath.values)[8:-8], (290 + 0.02 * east + 0.03 * north)[8:-8], atol=0.01
    )


def test_a_gap_left_by_cloud_is_not_filled():
    swath = edge_swath()
    swath.values[64:112] = np.nan
    order = scan_order(swath)
    assert np.isnan(order.unsort(order.continuous(swath.values))[72:104]).all()


def test_a_swath_already_in_order_passes_through_unchanged():
    for swath in (edge_swath("AVHRR"), swath_of(lambda east, north: 290 + east, columns=range(1590, 1610))):
        assert scan_order(swath).continuous(swath.values) is swath.values


@pytest.mark.parametrize(("name", "window"), [("*MODIS_T*", np.s_[500:600, :30]), ("*VIIRS*", None)])
def test_real_granules_come_into_order(data, name, window):
    with open_source(next((data / "l2p").glob(name)), ReadOptions()) as source:
        swath = source.scene()
    order, scan = scan_order(swath), swath.sensor.rows_per_scan
    if window is None:
        column = np.argmax(order.overlap.sum(axis=0))
        rows = np.flatnonzero(np.isfinite(swath.lat[:, column]))
        window = np.s_[rows[0] + scan : rows[-1] - scan, column : column + 1]
    lat, lon = order.positions(swath)
    assert backward_steps(swath.lat[window], swath.lon[window], scan) > 0.04
    # Real positions jitter sideways, which this crude measure of the flight turns into small steps back.
    assert backward_steps(lat[window], lon[window], scan, km=0.3) == 0


def test_two_real_full_width_scans_interleave_at_the_edges_and_not_at_nadir(data):
    with netCDF4.Dataset(data / "geolocation" / "modis_test_data.h5") as dataset:
        lat, lon = (np.array(dataset[name][:], np.float32) for name in ("lat_1km", "lon_1km"))
    template = edge_swath("MODIS")
    order = scan_order(replace(template, lat=lat, lon=lon, values=lat, clear=None, land_or_ice=lat > 99))
    moved = (order.source_row != np.arange(20)[:, None]).sum(axis=0)
    assert min(moved[0], moved[-1]) >= 8
    assert not moved[660:694].any()
