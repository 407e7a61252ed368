"""composites.ready: for each region, fill the night's gaps, find its fronts, and add it to the region's history."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.gapfill.fill import TooLittleHistoryError
from processors.gapfill.history import History
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.regions import parse_region, region_name
from processors.geometry.tiles import CELL_DEGREES
from processors.l3s.night import Night
from storage.history.history_file import RegionalHistory, read_history, write_history
from storage.history.past_days import HISTORY_FOLDER, Archive, opened_night
from storage.readers.daily import observed_on
from storage.readers.options import ReadOptions
from storage.readers.source import open_source
from storage.store.catalog import Product, put_asset
from storage.store.outbox import Message
from streams.jobs.fill import write_filled, write_unfilled
from streams.jobs.fronts import find_fronts
from streams.stages.context import Context, Outcome


def run(context: Context, message: Message) -> Outcome:
    composite, made, found = context.product_in(message), list[Product](), list[Product]()
    for region in context.settings.fill_regions:
        name = f"{composite.name}-{region_name(region)}"
        # The fronts are marked last, so their mark stands for all of the region's work.
        done = [context.catalog.get("filled", name), context.catalog.get("fronts", name)]
        if done[1] and done[1].version == composite.version:
            found += [product for product in done if product and product.version == composite.version]
        else:
            made += _under_cloud(context, composite, region)
    return Outcome(made=made, found=found)


def _under_cloud(context: Context, composite: Product, region: str) -> list[Product]:
    volume, bounds, night = context.volume, parse_region(region), Night.named(composite.name)
    settings = context.settings.model_copy(update={"fill": replace(context.settings.fill, past_only=True)})
    name, axes = f"{composite.name}-{region_name(region)}", Axes.covering(bounds)
    key = f"{HISTORY_FOLDER}/{region_name(region)}{composite.name[10:]}.nc"
    history = _caught_up(context, key, bounds, night)
    facts: dict[str, Any] = {
        "night": night.name,
        "region": region_name(region),
        "simulated": composite.facts["simulated"],
    }
    base = replace(composite, name=name, bbox=bounds.bbox, geometry=bounds.geometry())
    with volume.scratch() as scratch:
        with opened_night(volume, composite, settings.read) as source:
            observed, barred = observed_on(axes, source, 0)
            if not np.isfinite(observed).any() and not history.days:
                return []  # no pass has ever reached this region
            try:
                tonight = iter([(0, night.morning, observed, barred, history)])
                counts, fill = write_filled(source, axes, tonight, scratch / "field", [key], settings), "done"
            except TooLittleHistoryError as error:
                counts, fill = {}, f"impossible: {error}"
                write_unfilled(source, axes, observed, scratch / "field", settings)
        with open_source(
            scratch / "field", ReadOptions(), name=f"{name}-filled.nc" if counts else source.name
        ) as field:
            diagnostics = find_fronts(field, scratch / "data", scratch / "lines", settings, method="mmf")
        context.check_current(composite)
        _remember(context, key, axes, history, night, observed, scratch / "history")

        products = []
        if counts:
            asset = put_asset(volume, f"filled/{night.morning}/{name}-filled.nc", scratch / "field")
            products.append(
                replace(base, kind="filled", assets={"data": asset}, facts=facts | counts | {"from": "l3s"})
            )
        stem = f"fronts/{night.morning}/{name}-fronts"
        assets = {
            "data": put_asset(volume, f"{stem}.nc", scratch / "data"),
            "lines": put_asset(volume, f"{stem}.geojson", scratch / "lines"),
        }
    facts |= {"quantity": "sst", "from": "filled" if counts else "l3s", "method": "mmf", "fill": fill}
    products.append(replace(base, kind="fronts", assets=assets, facts=facts | {"diagnostics": diagnostics}))
    for product in products:
        context.catalog.mark_done(product)
    return products


def _caught_up(context: Context, key: str, bounds: Bounds, night: Night) -> History:
    """With every earlier night that the store has. That starts a new region, and mends what a race of workers lost."""
    volume, history = context.volume, History()
    if any(entry.key == key for entry in volume.entries(HISTORY_FOLDER)):
        with volume.local(key) as path:
            history = read_history(path, volume.uri(key)).history
    known, archive = set(history.days), Archive(context.settings.read)
    archive.add_nights(
        volume,
        (
            earlier
            for earlier in context.catalog.products("l3s", last=night.morning)
            if (other := Night.named(earlier.name)).part == night.part
            and other.morning not in {*known, night.morning}
            and earlier.bbox
            and bounds.intersects(Bounds.from_bbox(*earlier.bbox))
        ),
    )
    days = archive.on(Axes.covering(bounds))
    return history.with_days(days.read(days.all), context.settings.fill)


def _remember(
    context: Context, key: str, axes: Axes, history: History, night: Night, sst: Field, scratch: Path
) -> None:
    history = history.with_days([(night.morning, sst)], context.settings.fill)
    write_history(scratch, RegionalHistory(axes, history, CELL_DEGREES), context.settings.provenance(["l3s"], "fill"))
    context.volume.put(key, scratch)
