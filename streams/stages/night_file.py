"""Write a night's netCDF file from its tiles."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np

from processors.evidence import COMPOSITE_EVIDENCE, total_restorals
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import Box, Tile, enclosing
from processors.l3s.night import Night
from processors.scene import Origin
from seafront.products.l3s_file import write_l3s
from storage.errors import SupersededError
from storage.netcdf.variables import L3S_VARIABLES
from storage.readers.products.tiles import PatchReader, ZarrReader
from storage.store.catalog import Product, put_asset
from storage.store.facts import L3sFacts, State
from storage.store.granules import tiles_of
from storage.store.integrity import flaw_in
from storage.store.products import L3S, L3S_TILE, L3U, ProductId
from storage.store.tiled import L3sStore, L3uStore
from storage.writers.l3 import L3Header, box_around, night_file_name
from streams.stages.context import Context
from streams.stages.exports import put_exports, write_exports
from streams.stages.night_tiles import NightTiles
from streams.stages.window_inputs import LOST


def write_night(
    context: Context, night: Night, tiles: NightTiles, before: Product[L3sFacts] | None
) -> Product[L3sFacts] | None:
    """Put the night's file in the store, not yet marked done, or return None if its tiles have changed meanwhile."""
    windows, lacks = tiles.whole, tiles.lacks
    volume, settings, midnight = context.volume, context.settings, night.reference_time
    filled = {Tile.named(window.facts.tile): Box(*window.facts.box) for window in windows if window.facts.cells}
    granules = sorted({granule for window in windows for granule in window.facts.granules})
    origins = [_origin(context, granule, before) for granule in granules] or [
        Origin("none", "none", "L3S", midnight, midnight)
    ]
    revision = before.facts.revision + 1 if before else 1
    state: State = "incomplete" if lacks else "revised" if before else "final"
    last_night = next(filter(None, (window.facts.last_night for window in windows)), None)
    daily_maps = sorted({file for window in windows for file in window.facts.daily_maps or ()})
    analysis = any(window.facts.analysis for window in windows)
    origins = [replace(origin, analysis=analysis) for origin in origins]  # those that were read from names lack it
    optional = {"last_night": last_night, "lacks": ", ".join(lacks), "seafront_daily_maps": ", ".join(daily_maps)}
    extra = {"night": night.name, "state": state, "revision": np.int32(revision)}
    extra |= {name: text for name, text in optional.items() if text}
    header = L3Header("L3S", midnight, origins, settings.provenance(granules, "grid", "collate"), extra)
    key = f"{L3S.folder}/{night_file_name(night, settings.producer)}"
    box = settings.area.box if settings.area else enclosing(filled.values(), cross_date_line=True)
    with volume.scratch() as scratch:
        write_l3s(scratch / "data", header, filled, partial(L3sStore(volume).read, night), settings)
        group = ZarrReader(volume, f"{L3S_TILE.folder}/{night.name}", filled)
        cells = group if filled else PatchReader([], L3S_VARIABLES, midnight, box or box_around([]))
        exports = write_exports(context, cells, scratch, key, settings.area.bounds if settings.area else None)
        # Chunks first: a tile's Item is written after them.
        if any(flaw_in(volume, window) for window in windows) or tiles_of(context.catalog, night) != tiles.tiles:
            return None
        if context.catalog.get(L3S, night.name) != before:
            raise SupersededError(f"night {night.name} was filed by another worker")
        assets = {"data": put_asset(volume, key, scratch / "data")} | put_exports(context, exports)

    restorals = total_restorals((window.facts.restorals or {} for window in windows), COMPOSITE_EVIDENCE)
    return Product(
        kind=L3S,
        name=night.name,
        version=tiles.version,
        start=min(origin.start for origin in origins),
        end=max(origin.end for origin in origins),
        bbox=bounds_of_box(box).bbox if box else None,
        geometry=bounds_of_box(box).geometry() if box else None,
        assets=assets,
        parents=tuple(ProductId(L3U, granule) for granule in granules),
        facts=L3sFacts(
            night=night.name,
            state=state,
            revision=revision,
            granules=granules,
            daily_maps=daily_maps or None,
            analysis=analysis or None,
            cells=sum(window.facts.cells for window in windows),
            looks_merged=sum(window.facts.looks_merged for window in windows),
            looks_screened=sum(window.facts.looks_screened for window in windows),
            last_night=last_night,
            restorals=restorals,
            lacks=lacks or None,
            simulated=any(origin.simulated for origin in origins),
        ),
    )


def _origin(context: Context, granule: str, before: Product[L3sFacts] | None) -> Origin:
    """A granule's platform, sensor and time. They are read from its name if its cells have expired or are lost."""
    try:
        return L3uStore(context.volume).origin(granule)
    except LOST:
        stamp, platform, sensor, *_ = granule.split("-")
        time = datetime.fromisoformat(stamp).replace(tzinfo=UTC)
        return Origin(platform, sensor, "L3U", time, time, simulated=bool(before and before.facts.simulated))
