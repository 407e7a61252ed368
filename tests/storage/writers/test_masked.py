import netCDF4
import numpy as np
import pytest
import xarray as xr

import seafront
from storage.writers import masked


@pytest.mark.parametrize("unlimited", [(), ("time",)])
def test_masks_written_chunk_by_chunk_are_those_that_the_library_writes(granule, unlimited, tmp_path, monkeypatch):
    with xr.open_dataset(granule, decode_cf=False) as dataset:
        dataset.to_netcdf(tmp_path / "in.nc", unlimited_dims=unlimited)
    seafront.mask(tmp_path / "in.nc", tmp_path / "library.nc")
    monkeypatch.setattr(masked, "_WORTHWHILE_PIXELS", 0)
    seafront.mask(tmp_path / "in.nc", tmp_path / "chunks.nc")
    with netCDF4.Dataset(tmp_path / "library.nc") as expected, netCDF4.Dataset(tmp_path / "chunks.nc") as found:
        assert expected["spt_restored"][:].any()
        for name, variable in expected.variables.items():
            np.testing.assert_array_equal(found[name][:].data, variable[:].data, name)
