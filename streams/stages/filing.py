"""The command that files a night: write its netCDF file, once all its windows are final."""

from functools import partial

import numpy as np

from processors.evidence import COMPOSITE_EVIDENCE, total_restorals
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import Box, Tile, enclosing
from processors.scene import Origin
from storage.errors import SupersededError
from storage.store.catalog import Product, put_asset
from storage.store.commands import FileNight
from storage.store.facts import L3sFacts, State
from storage.store.ledger import digest
from storage.store.products import L3S, L3S_TILE
from storage.store.tiled import L3sStore, L3uStore
from storage.writers.l3 import L3Header, night_file_name
from streams.jobs.l3s_file import write_l3s
from streams.stages.context import Context, Outcome


def run(context: Context, command: FileNight) -> Outcome:
    night, volume, settings = command.window.night, context.volume, context.settings
    windows = [
        window
        for window in context.catalog.products(L3S_TILE, night.morning, night.morning)
        if window.facts.night == night.name
    ]
    version = digest((window.name, window.version) for window in windows)
    before = context.catalog.get(L3S, night.name)
    if before and before.version == version:
        return Outcome(found=[before], flags=command.flags)

    filled = {Tile.named(window.facts.tile): Box(*window.facts.box) for window in windows if window.facts.cells}
    granules = sorted({granule for window in windows for granule in window.facts.granules})
    midnight = night.reference_time
    origins = [L3uStore(volume).origin(granule) for granule in granules] or [
        Origin("none", "none", "L3S", midnight, midnight)
    ]
    revision = before.facts.revision + 1 if before else 1
    state: State = "revised" if before else "final"
    extra = {"night": night.name, "state": state, "revision": np.int32(revision)}
    last_night = next(filter(None, (window.facts.last_night for window in windows)), None)
    extra |= {"last_night": last_night} if last_night else {}
    header = L3Header("L3S", midnight, origins, settings.provenance(granules, "grid", "collate"), extra)
    with volume.scratch() as scratch:
        write_l3s(scratch / "data", header, filled, partial(L3sStore(volume).read_graded, night), settings)
        if context.catalog.get(L3S, night.name) != before:
            raise SupersededError(f"night {night.name} was filed by another worker")
        asset = put_asset(volume, f"{L3S.folder}/{night_file_name(night, settings.producer)}", scratch / "data")

    box = settings.area.box if settings.area else enclosing(filled.values(), cross_date_line=True)
    restorals = total_restorals((window.facts.restorals or {} for window in windows), COMPOSITE_EVIDENCE)
    product = Product(
        kind=L3S,
        name=night.name,
        version=version,
        start=min(origin.start for origin in origins),
        end=max(origin.end for origin in origins),
        bbox=bounds_of_box(box).bbox if box else None,
        geometry=bounds_of_box(box).geometry() if box else None,
        assets={"data": asset},
        facts=L3sFacts(
            night=night.name,
            state=state,
            revision=revision,
            granules=granules,
            cells=sum(window.facts.cells for window in windows),
            looks_merged=sum(window.facts.looks_merged for window in windows),
            looks_screened=sum(window.facts.looks_screened for window in windows),
            last_night=last_night,
            restorals=restorals,
            simulated=any(origin.simulated for origin in origins),
        ),
    )
    context.catalog.mark_done(product)
    return Outcome(made=[product], flags=command.flags)
