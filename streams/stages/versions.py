"""Name an arriving granule, and decide whether it is new, a repeat, a replacement or an outdated copy."""

from contextlib import suppress
from functools import cache
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from seafront.settings.model import Settings, settings_changes
from storage.errors import InputError
from storage.readers.file_source import FileSource
from storage.readers.identity import Share, free_id
from storage.store.catalog import STALE, Product
from storage.store.facts import GranuleFacts
from storage.store.products import ProductKind
from streams.stages.context import Context, Outcome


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

    def is_same_map(name: str) -> bool:
        """Whether a stored map has this one's cells. Cut to an area, a day has another id alone than in a series."""
        product = products[name]
        if product.facts.night and name.split("-")[:4] == source.family_id.split("-")[:4]:
            with suppress(InputError, FileNotFoundError), context.opened(product, source.options) as stored:
                same_cells = all(map(np.array_equal, stored.positions(stored.extent), source.positions(source.extent)))
                return same_cells and stored.origin() == source.origin()
        return False

    if same_map := next(filter(is_same_map, products), None):
        return same_map
    return free_id(source.family_id, source.granule_id, lambda: source.share, held)


def input_version(granule: Product[GranuleFacts]) -> str:
    """The digest of the file that a granule was made from."""
    return granule.facts.input_version or granule.version


def outcome_if_known(
    done: Product[GranuleFacts] | None, version: str, source: str, settings: Settings
) -> Outcome | None:
    """The outcome for an input that need not be processed, or None if it must be."""
    if done is None or done.version == STALE:
        return None
    if input_version(done) == version:
        return Outcome(found=[done], warnings=_other_settings(done, settings.shaping_products()))
    # An earlier version is taken again only if it has overwritten the file that replaced it.
    if version in (done.facts.replaces or {}) and source != done.facts.source:
        warning = f"{source} is skipped: it is an earlier version of {done.name}, which {done.facts.source} replaced"
        return Outcome(found=[done], warnings=[warning])
    return None


def replaced_by(done: Product[GranuleFacts] | None, version: str) -> dict[str, str]:
    """The source of each earlier input of a granule, once this version has taken its place."""
    earlier = {**(done.facts.replaces or {}), input_version(done): done.facts.source} if done else {}
    return {digest: source for digest, source in list(earlier.items())[-20:] if digest not in (version, STALE)}


def _other_settings(done: Product[GranuleFacts], now: dict[str, Any]) -> list[str]:
    changes = done.facts.settings is not None and settings_changes(done.facts.settings, now)
    return [f"{done.name} was done before with other settings ({changes}); `seafront reprocess` redoes it"] * bool(
        changes
    )
