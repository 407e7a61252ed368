"""The latest stage: after each pass over a region, make that region's latest view again.

A view is rebuilt from the granules of its last days, never added to. So the order of arrival cannot matter, the first
event of a burst does the work of those behind it, and the cost does not grow with the store.
"""

import shutil

from processors.geometry.footprint import bounds_of_box
from processors.geometry.regions import parse_region, region_name
from seafront.products.latest_view import ViewInputs, write_latest
from storage.errors import SupersededError
from storage.netcdf.variables import LATEST_VARIABLES
from storage.readers.products.tiles import PatchReader
from storage.store.catalog import Product, file_key, put_asset
from storage.store.facts import LatestFacts
from storage.store.outbox import Message
from storage.store.products import L3U, LATEST, ProductId
from storage.store.recent import latest_observation, touches
from streams.events.announcements import announcement_in
from streams.stages.context import Context, Outcome
from streams.stages.exports import put_exports, write_exports


def run(context: Context, message: Message) -> Outcome:
    """Bring the view of each region that a gridded granule touches up to date."""
    granule, made, found = context.catalog.get(L3U, context.product_in(message).name), [], []
    # A granule is announced once for each of its tiles, and one of those events is enough.
    if granule is None or announcement_in(message).tile != min(granule.facts.tiles, default=None):
        return Outcome()
    for region in context.settings.latest_regions:
        bounds = parse_region(region)
        if not (touches(granule, bounds) and (at := latest_observation(context.volume, bounds))):
            continue
        inputs = ViewInputs.of(context.volume, at, bounds, context.settings.latest)
        before = context.catalog.get(LATEST, _name(inputs, region))
        if before and before.version == inputs.version:
            found.append(before)
        else:
            made.append(_rebuild(context, region, inputs, before))
    return Outcome(made=made, found=found)


def _name(inputs: ViewInputs, region: str) -> str:
    return f"{inputs.at.date()}-{region_name(region)}"


def _rebuild(
    context: Context, region: str, inputs: ViewInputs, before: Product[LatestFacts] | None
) -> Product[LatestFacts]:
    volume, name = context.volume, _name(inputs, region)
    with volume.scratch() as scratch:
        view = write_latest(inputs, scratch / "data", scratch / "lines", context.settings)
        key, bounds = file_key(LATEST, name), bounds_of_box(view.box)
        arrays = PatchReader(view.patches, LATEST_VARIABLES, inputs.at, view.box)
        exports = write_exports(context, arrays, scratch, key, bounds)
        if context.catalog.get(LATEST, name) != before:
            raise SupersededError(f"view {name} was updated by another worker")
        # A second copy, at an address that never changes.
        shutil.copy(scratch / "data", scratch / "copy")
        volume.put(f"{LATEST.folder}/{region_name(region)}.nc", scratch / "copy")
        assets = {
            "data": put_asset(volume, key, scratch / "data"),
            "lines": put_asset(volume, file_key(LATEST, name, ".geojson"), scratch / "lines"),
            **put_exports(context, exports),
        }
    origins = inputs.origins.values()
    product = Product(
        kind=LATEST,
        name=name,
        version=inputs.version,
        start=min(origin.start for origin in origins),
        end=inputs.at,
        bbox=bounds.bbox,
        geometry=bounds.geometry(),
        assets=assets,
        parents=tuple(ProductId(L3U, granule) for granule in sorted(inputs.origins)),
        facts=LatestFacts(
            region=region_name(region),
            days=inputs.parameters.days,
            granules=sorted(inputs.origins),
            cells=view.cells,
            oldest_hours=view.oldest_hours,
            front_lines=view.front_lines,
            simulated=any(origin.simulated for origin in origins),
            analysis=inputs.is_analysis or None,
        ),
    )
    context.catalog.mark_done(product)
    return product
