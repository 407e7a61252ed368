"""The fast paths around the netCDF library give exactly what the library gives."""

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from processors.kernels.packed_image import PackedImage
from storage.netcdf import chunk_reading as reading
from storage.netcdf import chunk_writing as writing
from storage.netcdf.container import open_netcdf
from storage.netcdf.decoding import unpack, unpack_lazily
from storage.netcdf.definitions import create, define
from storage.netcdf.variables import Spec


def _file_with(path, values, **options):
    with netCDF4.Dataset(path, "w") as dataset:
        names = [dataset.createDimension(f"d{axis}", size).name for axis, size in enumerate(values.shape)]
        dataset.createGroup("inner").createVariable("x", values.dtype, names, **options)[...] = values
    return path


@pytest.mark.parametrize("dtype", ["i1", "u2", "i4", "f4", "f8", ">i2"])
@pytest.mark.parametrize("shuffle", [True, False])
def test_chunks_are_read_as_the_library_reads_them(dtype, shuffle, tmp_path):
    values = np.random.default_rng(0).uniform(0, 100, (1, 37, 53)).astype(dtype)
    options = {"endian": "big"} if dtype[0] == ">" else {}
    path = _file_with(tmp_path / "x.nc", values, zlib=True, shuffle=shuffle, chunksizes=(1, 16, 20), **options)
    with open_netcdf(path) as dataset:
        for spans in (map(range, values.shape), (range(1), range(5, 33), range(20, 41))):
            spans = list(spans)
            np.testing.assert_array_equal(reading._from_chunks(dataset["inner/x"], spans), values[np.ix_(*spans)])


@pytest.mark.parametrize("options", [{}, {"zlib": True, "fletcher32": True}, {"chunksizes": (5, 5)}])
def test_other_layouts_are_left_to_the_library(options, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_WORTHWHILE_VALUES", 0)
    values = np.arange(600, dtype="i2").reshape(20, 30)
    with open_netcdf(_file_with(tmp_path / "x.nc", values, **options)) as dataset:
        np.testing.assert_array_equal(reading.read_whole(dataset["inner/x"]), values)


def test_a_damaged_chunk_is_an_error_and_never_data(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_WORTHWHILE_VALUES", 0)
    path = _file_with(tmp_path / "x.nc", np.random.default_rng(0).normal(size=(200, 200)), zlib=True)
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 0xFF
    path.write_bytes(data)
    with open_netcdf(path) as dataset, pytest.raises(RuntimeError, match="NetCDF"):
        reading.read_whole(dataset["inner/x"])


@pytest.mark.parametrize("dtype", ["i1", "<i2", ">i2", "u2"])
def test_a_table_of_codes_unpacks_as_arithmetic_does(dtype, tmp_path):
    stored = np.random.default_rng(0).integers(0, 2**16, (600, 600)).astype(dtype)
    with create(tmp_path / "x.nc") as dataset:
        variable = dataset.createVariable("x", np.dtype(dtype).newbyteorder("="), fill_value=7)
        variable.setncatts({"scale_factor": 0.01, "add_offset": 273.15})
        lazy, plain = unpack_lazily(variable, stored), unpack(variable, stored)
    assert isinstance(lazy, PackedImage) and np.isnan(plain).any()
    np.testing.assert_array_equal(lazy[:], plain)
    np.testing.assert_array_equal(lazy.take(np.arange(0, 9000, 7)), plain.ravel()[:9000:7])


@hypothesis_settings(max_examples=12)
@given(st.lists(st.integers(0, 1100), max_size=3), st.lists(st.integers(0, 1050), max_size=3), st.booleans())
def test_blocks_written_anyhow_read_back_through_the_library(tmp_path_factory, row_cuts, column_cuts, forgetful):
    path, spec, rng = tmp_path_factory.mktemp("w") / "x.nc", Spec("i2", "x"), np.random.default_rng(0)
    values = rng.integers(-999, 999, (1100, 1050)).astype("i2")
    with create(path) as dataset:
        names = [dataset.createDimension(name, size).name for name, size in zip("abc", (2, 1100, 1050), strict=True)]
        define(dataset, "x", spec, tuple(names))
    rows, columns = (np.unique([0, *cuts, end]) for cuts, end in ((row_cuts, 1100), (column_cuts, 1050)))
    expected = np.full((2, 1100, 1050), spec.fill)
    with pytest.MonkeyPatch.context() as patch, writing.writing_images(path) as images:
        if forgetful:
            patch.setattr(writing, "_MAX_OPEN_BYTES", 0)
        for row, column in rng.permutation(list(np.ndindex(len(rows) - 1, len(columns) - 1)))[:12]:
            place = np.s_[rows[row] : rows[row + 1], columns[column] : columns[column + 1]]
            images.write("x", place, values[place].__getitem__, step=1)
            expected[1][place] = values[place]
    with open_netcdf(path) as dataset:
        np.testing.assert_array_equal(dataset["x"][:], expected)
