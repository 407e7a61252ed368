"""The export command, as a function."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from processors.geometry.regions import Area
from seafront.outputs import Location, writing
from seafront.products.export import export_variable
from seafront.settings.model import Settings
from storage.errors import FormatError, InputError
from storage.inputs.earthdata import archive_access
from storage.inputs.fetch import fetched
from storage.inputs.locations import InputRoots, is_remote, local_path, without_secrets
from storage.readers.products.netcdf import open_grid
from storage.readers.products.reader import MEASURED, VALUE, ProductReader
from storage.readers.products.tiles import ZarrReader
from storage.store.opening import volume_at
from storage.writers.export.formats import Units, format_of


def export(
    product: Location,
    output: Location,
    *,
    area: str | Sequence[float] | None = None,
    variable: str | None = None,
    units: Units | None = None,
    resolution: float | None = None,
    step: float | None = None,
    settings: Settings | None = None,
) -> dict[str, Any]:
    """Write a gridded netCDF file, or a Zarr group of a store, in the format that `output`'s suffix names.

    `area` is a region's name, or west, south, east and north. Of a latest view, the estimate is written unless
    `variable` is "measured". Returns the file's `variable`, its `units` and `kind`, the names of its `companions` (the
    error, the age and what is inferred), its `shape`, `resolution` and number of `times`, and how many `cells` have a
    value.
    """
    settings, path, name = settings or Settings(), Path(output), without_secrets(str(product))
    given: dict[str, Any] = {"units": units, "resolution": resolution, "step": step}
    options = replace(settings.export, **{key: value for key, value in given.items() if value is not None})
    settings = settings.model_copy(update={"export": options})
    form, within = format_of(path), settings.area if area is None else Area.parse(area)
    provenance = settings.provenance([Path(name).name])
    try:
        with (
            _variable(str(product), variable or settings.read.variable, settings) as found,
            writing(path, [product]) as partial,
        ):
            return export_variable(*found, partial, form, within.bounds if within else None, settings, provenance)
    except FormatError as error:
        raise InputError(name, str(error)) from error


@contextmanager
def _variable(location: str, wanted: str | None, settings: Settings) -> Iterator[tuple[ProductReader, str]]:
    """Open a file or a Zarr group, and yield it with the name by which to read the wanted variable."""
    if is_remote(location):
        folder = location.rstrip("/") if location.startswith("s3://") and ".zarr/" in location else None
    else:
        folder = str(path) if (path := local_path(location)).is_dir() else None
    if folder:
        parent, _, key = folder.rpartition("/")
        group, name = ZarrReader(volume_at(parent or "/"), key), wanted.lower() if wanted else VALUE
        if name not in (VALUE, MEASURED, *group.variables):
            raise FormatError(f"has no image named {wanted}; it has {', '.join(group.variables)}")
        yield group, name
        return
    options = settings.read.for_any_variable()
    roots = InputRoots(
        (location, *settings.input_roots), feeds=archive_access(settings.inputs), settings=settings.inputs
    )
    with (
        fetched(location, roots, max_bytes=options.max_file_bytes) as file,
        open_grid(file, wanted, options, name=without_secrets(location)) as variable,
    ):
        yield variable
