"""A view of a part of a file reads as the file that is written from it."""

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seafront
from storage.netcdf.container import open_netcdf
from storage.netcdf.cutting import part_of, write_part

VALUES = np.arange(3 * 9 * 12, dtype="i2").reshape(3, 9, 12)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "whole.nc"
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"kept": 1, "changed": 2, "dropped": 3})
        for name, size in zip("tyx", VALUES.shape, strict=True):
            dataset.createDimension(name, size)
        dataset.createGroup("inner").createVariable("v", "i2", ("t", "y", "x"))[:] = VALUES
    with open_netcdf(path) as dataset:
        yield dataset


@given(st.integers(0, 8), st.integers(-11, 11), st.integers(1, 12), st.lists(st.integers(0, 3), min_size=3, max_size=3))
def test_any_part_reads_and_writes_the_values_that_it_covers(whole, tmp_path_factory, top, left, width, picks):
    rows, columns = range(top, 9), range(left, left + width)
    expected = VALUES[:, top:].take(columns, axis=2, mode="wrap")
    part = part_of(whole, {"y": rows, "x": columns}, {"changed": 5, "dropped": None})
    index = tuple((0, -1, slice(None), slice(None, None, 2))[pick] for pick in picks)
    for each in (index, ..., index):
        np.testing.assert_array_equal(values := part["inner/v"][each], expected[each])
        values *= 0  # a reader may change what it is given
    write_part(part, path := tmp_path_factory.getbasetemp() / "part.nc")
    with open_netcdf(path) as written:
        np.testing.assert_array_equal(written["inner/v"][:], expected)
        assert written.__dict__ == {"kept": 1, "changed": 5}


def test_an_area_is_gridded_with_no_file_but_the_output(granule, tmp_path, monkeypatch):
    monkeypatch.setattr("seafront.products.area.SWATH_MARGIN_PX", 16)
    monkeypatch.setattr("storage.readers.file_source.write_part", lambda *_: pytest.fail("a part was written"))
    settings = seafront.load_settings(overrides={"area": "-122.9,36,-122.5,36.4"})
    cells = seafront.grid(granule, tmp_path / "part.nc", settings=settings)["cells"]
    assert 100 < cells < seafront.grid(granule, tmp_path / "whole.nc")["cells"]
