"""Find the granule that an operator means."""

from contextlib import suppress
from itertools import starmap
from pathlib import PurePosixPath

from storage.errors import InputError
from storage.inputs.locations import local_path
from storage.store.catalog import Catalog
from storage.store.granules import GRANULE_KINDS
from streams.pipeline import granule_products


def granules_meant(catalog: Catalog, given: str) -> list[str]:
    """The id that was given, or else the id of each granule that came from a file of that name."""
    with suppress(ValueError):
        # Its L2 may have expired before the rest.
        records = filter(None, starmap(catalog.get, granule_products(given)))
        if any(product.kind in GRANULE_KINDS for each in records for product in (each.id, *each.parents)):
            return [given]
    sources = {each.name: _as_path(each.facts.source) for kind in GRANULE_KINDS for each in catalog.products(kind)}
    exact = [name for name, source in sources.items() if source == given]
    named = exact or [name for name in sources if PurePosixPath(sources[name]).name == PurePosixPath(given).name]
    if not named:
        raise InputError(given, "is neither the id of a granule in this store, nor the file that one came from")
    if len(files := {sources[name] for name in named}) > 1:
        raise InputError(given, f"is the name of {len(files)} files; give its whole path, or an id such as {named[0]}")
    return named


def _as_path(source: str) -> str:
    return str(local_path(source)) if source.startswith("file:") else source
