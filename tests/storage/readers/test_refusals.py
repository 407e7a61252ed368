"""Each refusal is one line that names the file and the cause, and leaves nothing behind."""

import gzip
import os
import resource

import netCDF4
import numpy as np
import pytest

import seafront
from storage.readers.corrections import read_corrections
from tests.support.commands import seafront as command
from tests.support.granules import Contents

SST = "sea_surface_temperature"


def changed(change):
    def write(granule, path):
        file = Contents.of(granule)
        change(file)
        file.save(path)

    return write


def of_bytes(make):
    return lambda granule, path: path.write_bytes(make(granule.read_bytes()))


def cut_netcdf3(granule, path):
    Contents.of(granule).save(path, "NETCDF3_CLASSIC")
    os.truncate(path, path.stat().st_size - 100)


def scrambled(data):
    return data[:20_000] + bytes(len(data) - 40_000) + data[-20_000:]


def huge(_, path):
    with netCDF4.Dataset(path, "w") as dataset:
        dimensions = [dataset.createDimension(name, 200_000).name for name in ("nj", "ni")]
        for name in (SST, "lat", "lon"):
            dataset.createVariable(name, "f4", dimensions, chunksizes=(100, 100))


def timeless(file):
    del file.variables["time"]
    file.attributes = {}


BAD = {
    "the file is empty": of_bytes(lambda data: b""),
    "the file is cut off: ": of_bytes(lambda data: data[: len(data) // 2]),
    "the file is cut off after 20 bytes": of_bytes(lambda data: data[:20]),
    "the file is cut off or damaged": cut_netcdf3,
    "compressed data is cut off": of_bytes(lambda data: gzip.compress(data)[:-500]),
    "the file is damaged": of_bytes(scrambled),
    "is an HTML page": of_bytes(lambda data: b"\n<!DOCTYPE html><title>Earthdata Login</title>"),
    "is HDF4": of_bytes(lambda data: b"\x0e\x03\x13\x01" + bytes(500)),
    "is not a netCDF file": of_bytes(lambda data: b"lat,lon,sst\n"),
    "no such file": lambda granule, path: None,
    "is a folder": lambda granule, path: path.mkdir(),
    "is not a regular file": lambda granule, path: os.mkfifo(path),
    "holds no SST or chlorophyll; variables present: time, lat, lon, sst_dtime": changed(
        lambda f: f.variables.pop(SST)
    ),
    "has no latitude": changed(lambda file: file.variables.pop("lat")),
    "has units 'celsius', but its values are around 2": changed(
        lambda file: file[SST].attributes.update(units="celsius")
    ),
    "has units 'K', but its values are around 1": changed(lambda file: file[SST].attributes.update(add_offset=0)),
    "which is no known unit of temperature": changed(
        lambda file: file[SST].attributes.update(units="degF\nsecond line")
    ),
    "scale_factor is not a number": changed(lambda file: file[SST].attributes.update(scale_factor="big")),
    "cannot read the time": changed(lambda file: file["time"].attributes.update(units="seconds since lunch")),
    "gives no time": changed(timeless),
    "declares 40,000,000,000 pixels, more than the limit": huge,
}


@pytest.mark.parametrize("job", [seafront.mask, seafront.fronts, seafront.grid])
@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_is_refused(job, cause, granule, tmp_path):
    path, output = tmp_path / "bad.nc", tmp_path / "out" / "product.nc"
    BAD[cause](granule, path)
    with pytest.raises(seafront.InputError) as refusal:
        job(path, output)
    assert str(refusal.value).startswith(f"{path}: ")
    assert cause in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert not list(output.parent.glob("*"))


def bomb(_, path):
    path.write_bytes(gzip.compress(bytes(1 << 24), 9) * 200)


@pytest.mark.parametrize(("make", "cause"), [(huge, "declares 40,000,000,000 pixels"), (bomb, "decompresses to more")])
def test_an_oversized_file_is_refused_within_a_memory_cap(make, cause, tmp_path):
    make(None, tmp_path / "big.nc")
    done = command(
        "fronts", tmp_path / "big.nc", "-o", tmp_path / "out.nc", "--set", "read.max_file_bytes=200000000", status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30)),
    )  # fmt: skip
    [line] = done.stderr.splitlines()
    assert line.startswith(f"error: {tmp_path / 'big.nc'}: {cause}")


def test_a_failure_leaves_an_earlier_output_alone_and_an_input_is_never_overwritten(granule, tmp_path):
    output = tmp_path / "out.nc"
    seafront.mask(granule, output)
    before = output.read_bytes()
    (tmp_path / "bad.nc").write_bytes(np.random.default_rng(0).bytes(99))
    for source in (tmp_path / "bad.nc", output):
        with pytest.raises(seafront.InputError):
            seafront.mask(source, output)
    assert output.read_bytes() == before


@pytest.mark.parametrize("variable", [None, "absent"])
def test_a_refusal_is_short_however_many_variables_there_are(variable, granule, tmp_path):
    file = Contents.of(granule)
    file.variables = {f"surface_reflectance_{band}": file["lat"] for band in range(400, 460)}
    settings = seafront.load_settings(overrides={"read.variable": variable})
    with pytest.raises(
        seafront.InputError, match=r"surface_reflectance_400, .* and 56 more(; --var names one)?$"
    ) as refusal:
        seafront.fronts(file.save(tmp_path / "bands.nc"), tmp_path / "out.nc", settings=settings)
    assert len(refusal.value.cause) < 200


def test_settings_and_corrections_in_a_legacy_code_page_are_to_be_saved_as_utf8(tmp_path):
    (path := tmp_path / "legacy").write_bytes('\nstore = "données"'.encode("cp1252"))
    for read in (seafront.load_settings, read_corrections):
        with pytest.raises(seafront.InputError, match=r"legacy: line 2 is in a legacy code page.*save it as UTF-8"):
            read(path)
