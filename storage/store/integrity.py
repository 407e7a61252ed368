"""Compare a product's files with the sizes and checksums that the catalog has for them."""

import json

from storage.store.catalog import AnyProduct, Asset, sha256_of
from storage.store.ledger import WindowId
from storage.store.products import L3S_TILE, L3U
from storage.store.tiled import L3sStore, L3uStore
from storage.volumes.volume import Volume


def flaw_in(volume: Volume, product: AnyProduct) -> str | None:
    """Say what is wrong with a product's files, or return None if they are as they were written."""
    for asset in product.assets.values():
        try:
            found = _measure(volume, product, asset)
        except FileNotFoundError:
            return f"{asset.key} is missing, or a part of it is"
        except (ValueError, KeyError):
            return f"{asset.key} is damaged"
        if found.size != asset.size:
            return f"{asset.key} has {found.size:,} bytes of it, not {asset.size:,}"
        if found != asset:
            return f"{asset.key} does not match its checksum"
    return None


def flaw_in_metadata(volume: Volume, group: str) -> str | None:
    """Check that a Zarr group has its coordinates, and every description that it lists."""
    key = f"{group}/.zmetadata"
    try:
        for name, expected in json.loads(volume.read(key) or b"")["metadata"].items():
            if json.loads(volume.read(key := f"{group}/{name}") or b"").keys() - expected.keys():
                return f"{key} is damaged"
    except (ValueError, KeyError, TypeError, AttributeError):
        return f"{key} is missing or damaged"
    lost = (key for axis in ("time", "lat", "lon") if not volume.read(key := f"{group}/{axis}/0"))
    return next((f"{key} is missing" for key in lost), None)


def _measure(volume: Volume, product: AnyProduct, asset: Asset) -> Asset:
    if product.kind == L3S_TILE:
        return L3sStore(volume).measure(*WindowId.named(product.name))
    if product.kind == L3U:
        return L3uStore(volume).measure(product.name)
    with volume.local(asset.key) as path:
        return Asset(asset.key, path.stat().st_size, sha256_of(path))
