"""Get from a file's bytes to an open netCDF data set, or say exactly why not."""

import bz2
import gzip
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import netCDF4

from storage.errors import CutOffError, FormatError, is_utf8

_Opener = Callable[[Path], AbstractContextManager[Any]]
_HDF5, _CLASSIC, _HDF4 = b"\x89HDF\r\n\x1a\n", b"CDF", b"\x0e\x03\x13\x01"
_OTHER_FORMATS = {
    (0, _HDF4): "is HDF4, which is not read; fetch the netCDF version",
    (0, b"GRIB"): "is GRIB, which is not read; convert it to netCDF",
    (0, b"II*\0"): "is a TIFF image, which is not read; convert it to netCDF, with its time",
    (0, b"MM\0*"): "is a TIFF image, which is not read; convert it to netCDF, with its time",
    (0, b"PK\x03\x04"): "is an archive inside an archive; unpack it",
    (257, b"ustar"): "is a tar archive, which is not read; unpack it",
}
_MOST_MEMBERS = 1000
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def plain_netcdf(path: Path, max_bytes: int) -> Iterator[Path]:
    """Yield the file itself, or a decompressed copy in scratch, once it is known to be whole netCDF."""
    if not path.is_file():
        raise FormatError("is a folder" if path.is_dir() else "is not a regular file")
    if path.stat().st_size > max_bytes:
        raise FormatError(f"is larger than the limit of {max_bytes:,} bytes")
    head = _head(path)
    openers: dict[bytes, _Opener] = {b"\x1f\x8b": gzip.GzipFile, b"BZh": bz2.BZ2File, b"PK\x03\x04": _only_netcdf_in}
    opener = next((opener for magic, opener in openers.items() if head.startswith(magic)), None)
    if opener is None and is_utf8(str(path.absolute())):
        _check_whole(path)
        yield path
        return
    with TemporaryDirectory(prefix="seafront-") as scratch:
        plain = Path(scratch) / "granule.nc"
        if opener:
            _decompress(opener, path, plain, max_bytes)
        else:
            plain.symlink_to(path.absolute())  # netCDF4 cannot open a path that is not UTF-8
        _check_whole(plain)
        yield plain


def open_netcdf(path: Path, mode: str = "r") -> netCDF4.Dataset:
    """Open a data set whose values come raw. Auto-masking on `valid_min` would hide the cold cloud that SPT needs."""
    # An absolute path cannot be mistaken for a URL.
    dataset = netCDF4.Dataset(path.absolute(), mode)  # type: ignore[arg-type]
    dataset.set_auto_maskandscale(False)
    return dataset


@contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn the netCDF library's failures into a `FormatError`. A file that is missing or forbidden is not damaged."""
    try:
        yield
    except (FileNotFoundError, PermissionError):
        raise
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        raise FormatError(f"the file is damaged ({getattr(error, 'strerror', None) or error})") from error


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


@contextmanager
def _only_netcdf_in(path: Path) -> Iterator[IO[bytes]]:
    """Open the one netCDF file in a zip. It is found by its content, and its name is never used as a path."""

    def is_netcdf(member: zipfile.ZipInfo) -> bool:
        with archive.open(member) as file:
            return file.read(8).startswith((_HDF5, _CLASSIC))

    with ExitStack() as stack:
        try:
            archive = stack.enter_context(zipfile.ZipFile(path))
            if len(members := archive.infolist()) > _MOST_MEMBERS:
                raise FormatError(f"is a zip of {len(members):,} files; unpack it")
            if len(found := list(filter(is_netcdf, members))) != 1:
                advice = "unpack it, and merge those that make one granule" if found else "it needs one"
                raise FormatError(f"is a zip with {len(found) or 'no'} netCDF files; {advice}")
            file = stack.enter_context(archive.open(found[0]))
        except (*_DAMAGE, UnicodeError) as error:
            raise CutOffError(f"the zip is cut off or damaged ({error})") from error
        except RuntimeError as error:
            raise FormatError("is a zip with a password, or with an unusual compression; unpack it") from error
        yield file


def _decompress(opener: _Opener, path: Path, target: Path, max_bytes: int) -> None:
    with opener(path) as source, target.open("wb") as output:
        while True:
            try:
                block = source.read(1 << 20)
            except _DAMAGE as error:
                raise CutOffError(f"compressed data is cut off or damaged ({error})") from error
            if not block:
                return
            if output.tell() + len(block) > max_bytes:
                raise FormatError(f"decompresses to more than the limit of {max_bytes:,} bytes")
            output.write(block)


def _check_whole(path: Path) -> None:
    head = _head(path)
    if not head:
        raise CutOffError("the file is empty")
    if head.startswith(_CLASSIC):
        _check_classic(path, head)
    elif any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        _check_hdf5(path, head)
    elif b"<html" in head.lower() or b"<!doctype html" in head.lower():
        raise FormatError("is an HTML page, perhaps a login or error page, not netCDF")
    else:
        known = (cause for (offset, magic), cause in _OTHER_FORMATS.items() if head.startswith(magic, offset))
        raise FormatError(next(known, "is not a netCDF file"))


def _check_hdf5(path: Path, head: bytes) -> None:
    """Check that an HDF5 file is as long as its superblock says."""
    start, size = head.index(_HDF5), path.stat().st_size
    if size < start + 64:
        raise CutOffError(f"the file is cut off after {size} bytes")
    version = head[start + 8]
    width, base = (head[start + 13], 24 + 4 * version) if version < 2 else (head[start + 9], 12)
    end = int.from_bytes(head[start + base + 2 * width :][:width], "little")
    if size < end:
        raise CutOffError(f"the file is cut off: {size:,} of {end:,} bytes")


def _check_classic(path: Path, head: bytes) -> None:
    """Check that a netCDF-3 file is whole. The library reads zeros past the end of a cut-off one, without a word."""
    if head[3:4] not in (b"\x01", b"\x02"):
        with open_netcdf(path) as dataset:
            if sum(item.size * item.dtype.itemsize for item in dataset.variables.values()) > path.stat().st_size:
                raise CutOffError("the file is cut off")
        return
    from scipy.io import netcdf_file  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            netcdf_file(file, mmap=True).close()
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise CutOffError("the file is cut off or damaged") from error
