"""What the live page shows, read from the store."""

import itertools
from typing import Any

import numpy as np

from processors.geometry.regions import REGIONS
from processors.geometry.tiles import SST, Tile
from processors.l3s.night import Night
from storage.netcdf.variables import L3S_VARIABLES
from storage.store.catalog import AnyProduct, Catalog, Product
from storage.store.dead_letters import DeadLetters
from storage.store.facts import GranuleFacts, MaskedFacts
from storage.store.ledger import Ledger
from storage.store.products import FRONTS, L3S, L3S_TILE, MASKED, UNMASKED
from storage.store.tiled import L3sStore
from storage.volumes.volume import Entry, Volume

_RECENT, _DAYS_SEARCHED = 30, 14
_MAX_LINE_FILES = 6


def overview(volume: Volume, night_name: str | None) -> dict[str, Any]:
    """Everything that the page shows, for the named night or else the latest, whole if it can be."""
    catalog, nights = Catalog(volume), volume.folders(L3S_TILE.folder)[::-1]
    latest = Night(Night.named(nights[0]).morning).name if nights else None
    chosen = next((name for name in (night_name, latest, *nights) if name in nights), None)
    letters = itertools.islice(DeadLetters(volume), _RECENT)
    return {
        "nights": nights,
        "night": _night(catalog, Night.named(chosen)) if chosen else None,
        "open_windows": len(Ledger(volume).open_windows()),
        "granules": _recent_granules(catalog),
        "failures": [
            {"subject": x.subject, "cause": x.cause, "stage": x.stage, "time": x.failed_at.isoformat()} for x in letters
        ],
        "regions": {name: [bounds.west, bounds.south, bounds.east, bounds.north] for name, bounds in REGIONS.items()},
    }


def tile_bytes(volume: Volume, night: Night, tile: Tile) -> bytes:
    """Pack a tile for the page.

    It is 500 x 500 cells, north first: hundredths of a degree Celsius (int16), then percent restored and looks (int8).
    """
    names = (SST, "restored_fraction", "sst_count")
    layers, missing = L3sStore(volume).read(night, tile, names).on(tile.box).layers, np.full(tile.box.shape, np.nan)
    return b"".join(L3S_VARIABLES[name].pack(layers.get(name, missing)).tobytes() for name in names)


def _night(catalog: Catalog, night: Night) -> dict[str, Any]:
    windows = catalog.products(L3S_TILE, night.morning, night.morning)
    tiles = [window for window in windows if window.facts.night == night.name and window.facts.cells]
    filed = catalog.get(L3S, night.name)
    granules = sorted({granule for tile in tiles for granule in tile.facts.granules})
    # Until the night is filed it has no fronts of its own, so those of its latest granules stand in.
    own = catalog.get(FRONTS, f"{night.name}-L3S")
    fronts = [own] if own else [catalog.get(FRONTS, granule) for granule in granules[-_MAX_LINE_FILES:]]
    return {
        "name": night.name,
        "state": filed.facts.state if filed else "provisional",
        "granules": granules,
        "cells": sum(tile.facts.cells for tile in tiles),
        "tiles": [{"name": tile.facts.tile, "version": tile.version, "bbox": tile.bbox} for tile in tiles],
        "fronts": [f"{_link(product, 'lines')}?v={product.version}" for product in fronts if product],
        "download": _link(filed, "data") if filed else None,
    }


def _recent_granules(catalog: Catalog) -> list[dict[str, Any]]:
    entries = [
        (kind, entry)
        for kind in (MASKED, UNMASKED)
        for day in catalog.days(kind)[-_DAYS_SEARCHED:]
        for entry in catalog.entries(kind, day)
    ]
    latest = sorted(entries, key=lambda found: found[1].modified_s, reverse=True)[:_RECENT]
    return [_granule(catalog, product, entry) for kind, entry in latest if (product := catalog.at(kind, entry.key))]


def _granule(catalog: Catalog, product: Product[GranuleFacts], entry: Entry) -> dict[str, Any]:
    facts, fronts = product.facts, catalog.get(FRONTS, product.name)
    masked = facts if isinstance(facts, MaskedFacts) else None
    restored_percent = None
    if masked and masked.restoral.is_done and masked.clear_pixels:
        restored_percent = 100 * masked.restored_pixels / masked.clear_pixels
    downloads = {"L2": _link(product, "data")} if masked else {}
    if fronts:
        downloads |= {"fronts": _link(fronts, "data"), "lines": _link(fronts, "lines")}
    return {
        "name": product.name,
        "instrument": f"{product.platform} {product.sensor}",
        "time": product.start.isoformat(),
        "source": facts.source,
        "simulated": facts.simulated,
        "latency_s": max(0, entry.modified_s - facts.arrived.timestamp()),
        "restored_percent": restored_percent,
        "restoral": str(masked.restoral) if masked else facts.summary(),
        "geometry": product.geometry,
        "bbox": product.bbox,
        "downloads": downloads,
    }


def _link(product: AnyProduct, asset: str) -> str:
    return f"products/{product.kind.name}/{product.name}/{asset}"
