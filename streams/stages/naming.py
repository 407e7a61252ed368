"""Give an arriving granule its name in the store."""

from contextlib import suppress
from functools import cache
from pathlib import PurePosixPath

from storage.errors import InputError
from storage.readers.file_source import FileSource
from storage.readers.identity import Share, free_id
from storage.store.catalog import STALE
from storage.store.facts import GranuleFacts
from storage.store.products import ProductKind
from streams.stages.context import Context
from streams.stages.versions import input_version


def name_in_store(context: Context, kind: ProductKind[GranuleFacts], source: FileSource) -> str:
    """The name of the product that a granule repeats or replaces, or else a name that is free.

    The same bytes keep the name that they have, even if an earlier release spelt their platform or sensor otherwise.
    """
    catalog, start = context.catalog, source.origin().start
    keys = [entry.key for entry in catalog.entries(kind, start.date())]
    found = (catalog.at(kind, key) for key in keys if PurePosixPath(key).name.startswith(f"{start:%Y%m%dT%H%M%S}-"))
    products = {product.name: product for product in found if product}
    for name, product in products.items():
        if input_version(product) == source.version and name.split("-")[3] == source.family_id.split("-")[3]:
            return name

    @cache
    def held(name: str) -> Share | None:
        if name not in products:
            return None
        if products[name].version != STALE:
            with suppress(InputError, FileNotFoundError), context.opened(products[name], source.options) as stored:
                return stored.share
        return source.share  # its file has expired or is damaged, so it is replaced

    return free_id(source.family_id, source.granule_id, lambda: source.share, held)
