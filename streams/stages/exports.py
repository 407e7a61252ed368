"""The exports that the service writes beside a night or a latest view, as further assets of it."""

import logging
from dataclasses import replace
from pathlib import Path

from processors.geometry.footprint import Bounds
from storage.errors import FormatError, InputError
from storage.maps.options import ChartOptions
from storage.readers.products.reader import VALUE, ProductReader
from storage.store.catalog import Asset, put_asset
from storage.writers.export.formats import FORMATS
from streams.stages.context import Context

log = logging.getLogger(__name__)


def write_exports(
    context: Context, product: ProductReader, folder: Path, key: str, area: Bounds | None
) -> dict[str, tuple[str, Path]]:
    """Export a product into a folder. Returns the key and the path of each file, by the name of its asset.

    `key` is where the product's own file is to go.
    """
    settings, written = context.settings, dict[str, tuple[str, Path]]()
    options = replace(settings.export, resolution=None, step=max(1, settings.export.step))
    attempts = (
        (settings, "it is exported at its own resolution and step instead, and without depths"),
        (settings.model_copy(update={"export": options, "chart": ChartOptions()}), "that export is left out"),
    )
    for form in (FORMATS[name] for name in settings.export.formats):
        from seafront.products.export import export_variable  # slow to import, and off by default

        path, provenance = folder / form.asset, settings.provenance([Path(key).name])
        for attempt, remedy in attempts:
            try:
                export_variable(product, VALUE, path, form, area, attempt, provenance)
            except (FormatError, InputError) as error:  # the product must not be lost for a setting that does not suit
                log.warning("%s %s; %s", key, error, remedy)
            else:
                written[form.asset] = key.removesuffix(".nc") + form.ending + form.suffixes[0], path
                break
    return written


def put_exports(context: Context, written: dict[str, tuple[str, Path]]) -> dict[str, Asset]:
    """Move what `write_exports` wrote into the store."""
    return {name: put_asset(context.volume, key, path) for name, (key, path) in written.items()}
