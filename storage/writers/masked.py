"""The masked L2: the input file, byte for byte, with the test's results added."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from processors.kernels.strips import in_strips
from storage.netcdf.container import open_netcdf
from storage.netcdf.definitions import define
from storage.netcdf.variables import MASK_VARIABLES
from storage.readers.file_source import FileSource
from storage.readers.layout import Placement
from storage.volumes.atomic import sync

Masks = Mapping[str, NDArray[Any]]
"""Booleans, int8 flags, or floats that are NaN where they have no value."""

_WORTHWHILE_PIXELS = 1_000_000


@contextmanager
def writing_masked(path: Path, source: FileSource) -> Iterator[Callable[[Masks, Mapping[str, Any]], None]]:
    """Yield a function that adds masks and attributes to a copy of a source. The copy goes to the disk meanwhile."""

    def add(masks: Masks, attributes: Mapping[str, Any]) -> None:
        if copying:
            copying.result()
        else:
            source.save(path)
        _add(path, source, masks, attributes)

    with ThreadPoolExecutor(1) as thread:
        # A part is written through the netCDF library, which only one thread may use.
        copying = None if source.is_part else thread.submit(lambda: sync(source.save(path)))
        yield add


def _add(path: Path, source: FileSource, masks: Masks, attributes: Mapping[str, Any]) -> None:
    placement, by_chunks = source.placement(), {}
    with open_netcdf(path, "a") as dataset:
        group = dataset[placement.group] if placement.group else dataset
        for name, mask in masks.items():
            spec, is_new = MASK_VARIABLES[name], name not in group.variables
            image = mask.T if placement.transposed else mask
            if is_new:
                variable = define(group, name, spec, placement.dimensions, fill=mask.dtype.kind == "f")
                if placement.coordinates:
                    variable.coordinates = placement.coordinates
            is_plain = dataset.disk_format == "HDF5" and tuple(placement.shape[-2:]) == image.shape
            if is_new and is_plain and image.size >= _WORTHWHILE_PIXELS:
                by_chunks[name] = image
            else:
                group[name][:] = in_strips(spec.pack, image).reshape(placement.shape)
        dataset.setncatts(dict(attributes))
    if by_chunks:
        _write_chunks(path, placement, by_chunks)


def _write_chunks(path: Path, placement: Placement, images: Masks) -> None:
    from storage.netcdf.chunk_writing import writing_images  # slow to import, and small granules do without

    def packed(name: str, part: tuple[slice, slice]) -> NDArray[Any]:
        return MASK_VARIABLES[name].pack(images[name][part])

    places = {name: f"{placement.group or ''}/{name}" for name in images}
    with writing_images(path, dict.fromkeys(places.values(), placement.shape)) as writer:
        for name, in_file in places.items():
            writer.write(in_file, (slice(None), slice(None)), partial(packed, name))
