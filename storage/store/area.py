"""The area that a store keeps to. All its nights share one grid, so it cannot change."""

import json

from processors.geometry.regions import Area
from storage.errors import InputError, SettingsError
from storage.store.catalog import Catalog
from storage.store.products import PRODUCTS
from storage.volumes.volume import Volume

_KEY = "area.json"


def stored_area(volume: Volume) -> Area | None:
    """A store's area, or None if it takes the whole globe or its note of the area is damaged."""
    try:
        return _read(volume)
    except InputError:
        return None


def agreed_area(volume: Volume, given: Area | None) -> Area | None:
    """The area to work on: the store's own, which a store with no products takes from the first that is given."""
    try:
        stored = _read(volume)
    except InputError:
        if given is None:
            raise
        return _remember(volume, given)
    if given is None or given == stored:
        return stored
    if stored is None and not any(Catalog(volume).days(kind) for kind in PRODUCTS.values()):
        return _remember(volume, given)
    held = f"keeps to the area {stored}" if stored else "holds products that were made with no area"
    raise SettingsError(volume.uri(), f"{held}, so it cannot take --area {given}; leave that out, or use another store")


def _read(volume: Volume) -> Area | None:
    data = volume.read(_KEY)
    try:
        return None if data is None else Area.parse(json.loads(data)["bbox"])
    except (ValueError, KeyError, TypeError):
        raise InputError(volume.uri(_KEY), "is damaged; give the store's --area once more to mend it") from None


def _remember(volume: Volume, area: Area) -> Area:
    volume.write(_KEY, json.dumps({"bbox": area.bounds.bbox}).encode())
    return area
