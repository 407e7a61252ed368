"""Link the catalog's items into a static STAC catalog: the root, then product, then day."""

import json
from collections.abc import Collection, Iterable
from datetime import date

import pystac

from storage.store.catalog import Catalog
from storage.store.products import PRODUCTS
from storage.volumes.volume import Volume


def update_index(volume: Volume, changed: Collection[tuple[str, date]] | None = None) -> None:
    """Rebuild the links of the `changed` days, or of all. They are derived, so any worker may at any time."""
    catalog, wanted = Catalog(volume), set()
    for kind, row in PRODUCTS.items():
        days = catalog.days(row)
        for day in days:
            key = f"catalog/index/{kind}/{day}.json"
            wanted.add(key)
            if changed is None or (kind, day) in changed or volume.read(key) is None:
                items = (f"../../{kind}/{day}/{entry.name}" for entry in catalog.entries(row, day))
                _write(volume, key, f"{kind}-{day}", f"{kind} products of {day}", "item", items)
        children = (f"./index/{kind}/{day}.json" for day in days)
        _write(volume, f"catalog/{kind}.json", kind, f"{kind} products", "child", children)
    _write(
        volume,
        "catalog/catalog.json",
        "seafront",
        "Seafront products",
        "child",
        (f"./{kind}.json" for kind in PRODUCTS),
    )
    for entry in volume.entries("catalog/index"):
        if entry.key not in wanted:
            volume.delete(entry.key)


def _write(volume: Volume, key: str, name: str, description: str, relation: str, targets: Iterable[str]) -> None:
    root = "./" + "../" * (key.count("/") - 1) + "catalog.json"
    links = [{"rel": "root", "href": root}, *({"rel": relation, "href": target} for target in targets)]
    data = json.dumps(pystac.Catalog(name, description).to_dict(include_self_link=False) | {"links": links}).encode()
    if volume.read(key) != data:
        volume.write(key, data)
