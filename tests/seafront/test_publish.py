"""`seafront publish`, as netCDF-C, pydap and OWSLib see it."""

import io
import re
import subprocess
import sys

import numpy as np
import pandas
import pytest
import requests
import xarray

import seafront
from processors.geometry.tiles import SST
from tests.support.daily_maps import daily_maps
from tests.support.foggy_looks import BOX, disc
from tests.support.pipeline import Pipeline

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:PyDAP")]

POINT = f"POINT({BOX.lon[10]:.2f} {BOX.lat[30]:.2f})"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    files = (
        daily_maps(folder / "first.nc", ["2025-06-14"], cloud=disc((50, 110), 20)),
        daily_maps(folder / "second.nc", ["2025-06-15"], bias_k=1),
        daily_maps(folder / "analysis.nc", ["2025-06-16"], bias_k=2, processing_level="L4"),
    )
    return Pipeline(folder / "store", stages=("mask", "grid", "collate")).feed(*files).volume.root


@pytest.fixture(scope="module")
def sst(store):
    return seafront.open_store(store)[SST].load()


@pytest.fixture(scope="module")
def address(store):
    command = [sys.executable, "-m", "seafront", "publish", "--store", store, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.mark.parametrize("engine", ["netcdf4", "pydap"])
def test_opendap_clients_read_any_slice_of_the_nights(engine, address, sst):
    with xarray.open_dataset(f"{address}/opendap/nights", engine=engine, decode_timedelta=False) as nights:
        for cut in (np.s_[1, 5:60:7, 3:150:11], np.s_[:, 30, 10], np.s_[:]):
            np.testing.assert_array_equal(nights[SST][cut], sst[:2][cut])
        assert all(np.array_equal(nights[axis], sst[:2][axis]) for axis in ("time", "lat", "lon"))
        assert (nights[SST].units, list(nights.quality_level.flag_values)) == ("K", [0, 1, 2, 3, 4, 5])


def test_an_analysis_is_only_in_a_data_set_that_says_so(address, sst):
    with xarray.open_dataset(f"{address}/opendap/analyses") as analyses:
        np.testing.assert_array_equal(analyses[SST], sst[2:])
        assert "not observed" in analyses[SST].long_name and "not observed" in analyses.title


def test_owslib_finds_the_collections_and_reads_a_series(address, sst):
    from owslib.ogcapi.edr import EnvironmentalDataRetrieval

    client = EnvironmentalDataRetrieval(address)
    assert client.data() == ["nights", "analyses"]
    assert SST in client.collection("nights")["parameter_names"]
    series = client.query_data("nights", "position", coords=POINT, parameter_names=[SST])
    assert series["ranges"][SST]["values"] == sst[:2, 30, 10].values.tolist()
    evening = client.query_data("nights", "position", coords=POINT, datetime_="2025-06-14T22:00:00Z")
    assert evening["ranges"][SST]["values"] == [float(sst[0, 30, 10])]


def test_an_area_and_a_cube_come_as_a_table_and_as_netcdf(address, sst, tmp_path):
    asked = {"parameter-name": SST, "datetime": "2025-06-15/.."}
    square = "POLYGON((-126.5 36, -126 36, -126 36.5, -126.5 36.5, -126.5 36))"
    expected = sst[1].sel(lat=slice(36.5, 36), lon=slice(-126.5, -126))
    area = requests.get(f"{address}/collections/nights/area", asked | {"coords": square, "f": "csv"})
    np.testing.assert_allclose(np.sort(pandas.read_csv(io.StringIO(area.text))[SST]), np.sort(expected, axis=None))
    cube = requests.get(f"{address}/collections/nights/cube", asked | {"bbox": "-126.5,36,-126,36.5", "f": "nc"})
    (tmp_path / "cube.nc").write_bytes(cube.content)
    np.testing.assert_array_equal(xarray.load_dataset(tmp_path / "cube.nc")[SST][0], expected)


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("collections/nights/position?coords=POINT(10 10)", 400, "lies outside"),
        (f"collections/nights/position?coords={POINT}&datetime=2025-06-16", 400, "no night at that datetime"),
        (f"collections/nights/position?coords={POINT}&datetime=June", 400, "is not a date"),
        (f"collections/nights/position?coords={POINT}&depth=1", 400, "depth is not among"),
        (f"collections/nights/position?coords={POINT}&parameter-name=salt", 404, "salt"),
        ("collections/nights/position?coords=here", 400, "HERE"),
        ("collections/nights/cube?bbox=1,2", 400, "west,south,east,north"),
        ("collections/nights/position?coords=MULTIPOINT(" + ",".join(["-126 36"] * 400) + ")", 400, "the limit is"),
        ("collections/days", 404, "choose from nights, analyses"),
        ("opendap/days.dds", 404, "choose from nights, analyses"),
        ("opendap/nights.dods?salt", 400, "salt"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_what_cannot_be_answered_is_refused_with_its_cause(path, status, cause, address):
    answer = requests.get(f"{address}/{path}")
    assert (answer.status_code, cause in answer.text) == (status, True), answer.text


def test_nothing_but_reading_is_served(address):
    assert requests.post(f"{address}/collections/nights/position", "x,y\n-126,36").status_code == 405
