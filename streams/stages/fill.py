"""The fill stage: for each region, fill the night's gaps, find its fronts, and add it to the region's history."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from processors.arrays import Field
from processors.gapfill.fill import Filling, TooLittleHistoryError, fill_gaps
from processors.gapfill.history import History
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.regions import parse_region, region_name
from processors.geometry.tiles import CELL_DEGREES
from processors.l3s.night import Night
from seafront.products.filled import filled_header, write_filled
from seafront.products.front_files import find_fronts
from storage.history.history_file import HISTORY_FOLDER, SavedHistory, history_key, read_history, write_history
from storage.history.history_inputs import HistoryInputs
from storage.readers.daily import observed_on
from storage.store.catalog import AnyProduct, file_key, put_asset
from storage.store.facts import FilledFacts, FrontsFacts, L3sFacts
from storage.store.outbox import Message
from storage.store.products import FILLED, FRONTS, L3S
from storage.store.status import DONE, Status
from storage.writers.in_memory import filled_source
from streams.stages.context import Context, Outcome
from streams.stages.fronts import put_fronts


def run(context: Context, message: Message) -> Outcome:
    """Fill the night that a message announces, in each region that is not yet done. An analysis has no gaps."""
    composite, made, found = context.product_in(message), list[AnyProduct](), list[AnyProduct]()
    assert isinstance(composite.facts, L3sFacts)
    for region in () if composite.facts.analysis else context.settings.fill_regions:
        name = f"{composite.name}-{region_name(region)}"
        # The fronts are marked last, so their mark stands for all of the region's work.
        done = [context.catalog.get(FILLED, name), context.catalog.get(FRONTS, name)]
        if done[1] and done[1].version == composite.version:
            found += [product for product in done if product and product.version == composite.version]
        else:
            made += _fill_region(context, composite, region)
    return Outcome(made=made, found=found)


def _fill_region(context: Context, composite: AnyProduct, region: str) -> list[AnyProduct]:
    """Make and commit one region's filled field, fronts and history. Too little history leaves the gaps open."""
    volume, bounds, night = context.volume, parse_region(region), Night.named(composite.name)
    settings = context.settings.model_copy(update={"fill": replace(context.settings.fill, past_only=True)})
    name, axes = f"{composite.name}-{region_name(region)}", Axes.covering(bounds)
    key = history_key(region_name(region), night.part)
    saved = _history_before(context, key, bounds, night)
    history = saved.history
    assert isinstance(composite.facts, L3sFacts)
    simulated = composite.facts.simulated
    base = replace(composite, bbox=bounds.bbox, geometry=bounds.geometry())
    with context.opened(composite, settings.read.for_own_composite()) as source:
        observed, land_or_ice = observed_on(axes, source, 0)
        if not np.isfinite(observed).any() and not history.days:
            return []  # no pass has ever reached this region
        try:
            filling, fill = fill_gaps(observed, land_or_ice, night.morning, history, settings.fill), DONE
        except TooLittleHistoryError as error:
            filling, fill = Filling.unfilled(observed), Status("impossible", str(error))
        header = filled_header(source, axes, [key] if fill.is_done else [], settings)
    field = filled_source(f"{name}-filled.nc" if fill.is_done else source.name, header, lambda: iter([(0, filling)]))
    with volume.scratch() as scratch:
        counts = write_filled(scratch / "field", header, [(0, filling)]) if fill.is_done else None
        diagnostics = find_fronts(field, scratch / "data", scratch / "lines", settings, method="mmf")
        context.check_current(composite)
        _add_to_history(context, key, saved, night, observed, scratch / "history")

        products: list[AnyProduct] = []
        if counts:
            asset = put_asset(volume, file_key(FILLED, name), scratch / "field")
            filled = FilledFacts(
                **dict(counts), made_from=L3S.name, night=night.name, region=region_name(region), simulated=simulated
            )
            products.append(base.derive(FILLED, filled, {"data": asset}, name))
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
    parents = tuple(each.id for each in (composite, *products))
    products.append(replace(base.derive(FRONTS, fronts, assets, name), parents=parents))
    for product in products:
        context.catalog.mark_done(product)
    return products


def _history_before(context: Context, key: str, bounds: Bounds, night: Night) -> SavedHistory:
    """A region's saved history, with any earlier night of the store that it lacks.

    That starts a new region, and mends what a race of workers lost.
    """
    volume, saved = context.volume, SavedHistory(Axes.covering(bounds), History(), CELL_DEGREES)
    if any(entry.key == key for entry in volume.entries(HISTORY_FOLDER)):
        with volume.local(key) as path:
            saved = read_history(path, volume.uri(key))
    known, inputs = set(saved.history.days), HistoryInputs(context.settings.read)
    inputs.add_composites(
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
    reader = inputs.reader(Axes.covering(bounds))
    history = saved.history.with_days(reader.read(reader.days), context.settings.fill)
    return replace(saved, history=history, analysed_days=saved.analysed_days | inputs.analysed_days)


def _add_to_history(context: Context, key: str, saved: SavedHistory, night: Night, sst: Field, scratch: Path) -> None:
    history = saved.history.with_days([(night.morning, sst)], context.settings.fill)
    # A night that is revised from an analysis takes its place, unless that has gone into the EOFs for good.
    is_replaced = np.isfinite(sst).any() and not (history.eofs and night.morning in history.eofs.days)
    analysed = saved.analysed_days - {night.morning} if is_replaced else saved.analysed_days
    write_history(
        scratch, replace(saved, history=history, analysed_days=analysed), context.settings.provenance(["l3s"], "fill")
    )
    context.volume.put(key, scratch)
