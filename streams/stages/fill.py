"""The fill stage: for each region, fill the night's gaps, find its fronts, and add it to the region's history."""

from dataclasses import replace
from pathlib import Path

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
from storage.store.catalog import AnyProduct, asset_key, put_asset
from storage.store.facts import FilledFacts, FrontsFacts, L3sFacts
from storage.store.outbox import Message
from storage.store.products import FILLED, FRONTS, L3S
from storage.store.status import DONE, Status
from streams.jobs.fill import write_filled, write_unfilled
from streams.jobs.fronts import find_fronts
from streams.stages.context import Context, Outcome
from streams.stages.fronts import put_fronts


def run(context: Context, message: Message) -> Outcome:
    composite, made, found = context.product_in(message), list[AnyProduct](), list[AnyProduct]()
    for region in context.settings.fill_regions:
        name = f"{composite.name}-{region_name(region)}"
        # The fronts are marked last, so their mark stands for all of the region's work.
        done = [context.catalog.get(FILLED, name), context.catalog.get(FRONTS, name)]
        if done[1] and done[1].version == composite.version:
            found += [product for product in done if product and product.version == composite.version]
        else:
            made += _under_cloud(context, composite, region)
    return Outcome(made=made, found=found)


def _under_cloud(context: Context, composite: AnyProduct, region: str) -> list[AnyProduct]:
    volume, bounds, night = context.volume, parse_region(region), Night.named(composite.name)
    settings = context.settings.model_copy(update={"fill": replace(context.settings.fill, past_only=True)})
    name, axes = f"{composite.name}-{region_name(region)}", Axes.covering(bounds)
    key = f"{HISTORY_FOLDER}/{region_name(region)}{composite.name[10:]}.nc"
    history = _caught_up(context, key, bounds, night)
    assert isinstance(composite.facts, L3sFacts)
    simulated = composite.facts.simulated
    base = replace(composite, name=name, bbox=bounds.bbox, geometry=bounds.geometry())
    with volume.scratch() as scratch:
        with opened_night(volume, composite, settings.read) as source:
            observed, barred = observed_on(axes, source, 0)
            if not np.isfinite(observed).any() and not history.days:
                return []  # no pass has ever reached this region
            try:
                tonight = iter([(0, night.morning, observed, barred, history)])
                counts, fill = write_filled(source, axes, tonight, scratch / "field", [key], settings), DONE
            except TooLittleHistoryError as error:
                counts, fill = None, Status("impossible", str(error))
                write_unfilled(source, axes, observed, scratch / "field", settings)
        with open_source(
            scratch / "field", ReadOptions(), name=f"{name}-filled.nc" if counts else source.name
        ) as field:
            diagnostics = find_fronts(field, scratch / "data", scratch / "lines", settings, method="mmf")
        context.check_current(composite)
        _remember(context, key, axes, history, night, observed, scratch / "history")

        products: list[AnyProduct] = []
        if counts:
            asset = put_asset(volume, asset_key(FILLED, f"{name}-filled.nc"), scratch / "field")
            filled = FilledFacts(
                **dict(counts), made_from=L3S.name, night=night.name, region=region_name(region), simulated=simulated
            )
            products.append(base.derive(FILLED, filled, {"data": asset}))
        assets = put_fronts(volume, name, scratch / "data", scratch / "lines")
    fronts = FrontsFacts(
        quantity="sst",
        made_from=(FILLED if counts else L3S).name,
        method="mmf",
        simulated=simulated,
        diagnostics=diagnostics,
        night=night.name,
        region=region_name(region),
        fill=fill,
    )
    products.append(base.derive(FRONTS, fronts, assets))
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
            for earlier in context.catalog.products(L3S, last=night.morning)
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
