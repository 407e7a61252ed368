"""What the service has been doing: its nights, its recent granules and its failures."""

import itertools
import os
from pathlib import Path
from typing import Any

import numpy as np

from processors.geometry.regions import REGIONS
from processors.geometry.tiles import SST, Tile
from processors.l3s.night import Night
from storage.netcdf.variables import L3S_VARIABLES
from storage.readers.products.tiles import ZarrReader
from storage.store.catalog import Product
from storage.store.dead_letters import DeadLetter, DeadLetters
from storage.store.facts import GranuleFacts, MaskedFacts
from storage.store.feed_states import feed_reports
from storage.store.ledger import Ledger
from storage.store.products import FRONTS, L3S, L3S_TILE, MASKED, UNMASKED, ProductId, ProductKind
from storage.volumes.volume import Entry, Volume
from streams.web.frames import DAYS_SEARCHED, Frames, route_of
from streams.web.store_reader import StoreReader, is_future

_RECENT = 30
_MAX_LINE_FILES = 6


def activity(reader: StoreReader) -> dict[str, Any]:
    """What the page lists beside the map."""
    letters = itertools.islice(DeadLetters(reader.volume), _RECENT)
    return {
        "open_windows": len(Ledger(reader.volume).open_windows()),
        "granules": _recent_granules(reader),
        "feeds": feed_reports(reader.volume),
        "failures": [_failure(letter) for letter in letters],
        "regions": {name: [bounds.west, bounds.south, bounds.east, bounds.north] for name, bounds in REGIONS.items()},
    }


def overview(reader: StoreReader, frames: Frames, night_name: str | None) -> dict[str, Any]:
    """The activity, with the tiles of the named night or else of the latest, whole if it can be."""
    nights = frames.dates("sst")
    past = [name for name in nights if not is_future(Night.named(name).morning)] or nights
    whole = Night(Night.named(past[0]).morning).name if past else ""
    chosen = next(
        (
            name
            for name in (night_name or "", whole, *past[:DAYS_SEARCHED])
            if name in nights and frames.named("sst", name)
        ),
        None,
    )
    return {"nights": nights, "night": _night(reader, Night.named(chosen)) if chosen else None, **activity(reader)}


def tile_bytes(volume: Volume, night: Night, tile: Tile) -> bytes:
    """Pack a tile's cells.

    It is 500 x 500 cells, north first: hundredths of a degree Celsius (int16), then percent restored and looks (int8).
    """
    group, names = ZarrReader(volume, f"{L3S_TILE.folder}/{night.name}"), (SST, "restored_fraction", "sst_count")
    layers = [group.layer(name, tile) if night.name in volume.folders(L3S_TILE.folder) else None for name in names]
    return b"".join(
        L3S_VARIABLES[name].pack(np.full(tile.box.shape, np.nan) if layer is None else layer).tobytes()
        for name, layer in zip(names, layers, strict=True)
    )


def _failure(letter: DeadLetter) -> dict[str, Any]:
    """A failure, and whether its file is gone. One whose folder is not there either may be on another host."""
    path = Path(letter.subject)
    gone = path.is_absolute() and os.path.isdir(path.parent) and not os.path.lexists(path)  # noqa: PTH112
    failed_at = letter.failed_at.isoformat()
    return {"subject": letter.subject, "cause": letter.cause, "stage": letter.stage, "time": failed_at, "gone": gone}


def _night(reader: StoreReader, night: Night) -> dict[str, Any]:
    windows, catalog = reader.products(L3S_TILE, night.morning), reader.catalog
    tiles = [window for window in windows if window.facts.night == night.name and window.facts.cells]
    filed = catalog.get(L3S, night.name)
    granules = sorted({granule for tile in tiles for granule in tile.facts.granules})
    # Until the night is filed it has no fronts of its own, so those of its latest granules stand in.
    own = catalog.get(FRONTS, FRONTS.name_after(ProductId(L3S, night.name)))
    fronts = [own] if own else [catalog.get(FRONTS, granule) for granule in granules[-_MAX_LINE_FILES:]]
    return {
        "name": night.name,
        "state": filed.facts.state if filed else "provisional",
        "granules": granules,
        "cells": sum(tile.facts.cells for tile in tiles),
        "tiles": [{"name": tile.facts.tile, "version": tile.version, "bbox": tile.bbox} for tile in tiles],
        "fronts": [f"{route_of(product, 'lines')}?v={product.version}" for product in fronts if product],
        "download": route_of(filed, "data") if filed else None,
    }


def _recent_granules(reader: StoreReader) -> list[dict[str, Any]]:
    """The granules that came last, of the newest days. Of days in the future, only the first is looked at."""
    entries: list[tuple[ProductKind[GranuleFacts], Entry]] = []
    kinds: tuple[ProductKind[GranuleFacts], ...] = (MASKED, UNMASKED)
    for kind in kinds:
        days, found = reader.days(kind), list[Entry]()
        for index, day in enumerate(day for day in days[:DAYS_SEARCHED] if not is_future(day)):
            if index < 2 or len(found) < _RECENT:
                found += reader.entries(kind, day)
        found += reader.entries(kind, days[-1]) if days and is_future(days[-1]) else []
        entries += [(kind, entry) for entry in found]
    latest = sorted(entries, key=lambda each: each[1].modified_s, reverse=True)[:_RECENT]
    return [_granule(reader, product, entry) for kind, entry in latest if (product := reader.product(kind, entry))]


def _granule(reader: StoreReader, product: Product[GranuleFacts], entry: Entry) -> dict[str, Any]:
    facts, fronts = product.facts, reader.catalog.get(FRONTS, product.name)
    masked = facts if isinstance(facts, MaskedFacts) else None
    restored_percent = None
    if masked and masked.restoral.is_done and masked.clear_pixels:
        restored_percent = 100 * masked.restored_pixels / masked.clear_pixels
    downloads = {"L2": route_of(product, "data")} if masked else {}
    if fronts:
        downloads |= {"fronts": route_of(fronts, "data"), "lines": route_of(fronts, "lines")}
    return {
        "name": product.name,
        "instrument": f"{product.platform} {product.sensor}",
        "time": product.start.isoformat(),
        "quantity": facts.quantity,
        "griddable": facts.griddable,
        "source": facts.source,
        "simulated": facts.simulated,
        "latency_s": max(0, entry.modified_s - facts.arrived.timestamp()),
        "restored_percent": restored_percent,
        "restoral": str(masked.restoral) if masked else facts.summary(),
        "geometry": product.geometry,
        "bbox": product.bbox,
        "downloads": downloads,
    }
