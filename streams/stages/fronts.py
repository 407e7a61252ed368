"""The fronts stage: find the fronts of a granule, or of a night's composite."""

from pathlib import Path

from seafront.products.front_files import find_fronts
from storage.store.catalog import Asset, file_key, put_asset
from storage.store.facts import FrontsFacts, GranuleFacts, L3sFacts
from storage.store.outbox import Message
from storage.store.products import FRONTS, L3S
from storage.volumes.volume import Volume
from streams.stages.context import Context, Outcome


def run(context: Context, message: Message) -> Outcome:
    parent, volume = context.product_in(message), context.volume
    name = FRONTS.name_after(parent.id)
    if (done := context.catalog.get(FRONTS, name)) and done.version == parent.version:
        return Outcome(found=[done])

    options = context.settings.read.for_own_composite() if parent.kind == L3S else context.settings.read
    with volume.scratch() as scratch:
        with context.opened(parent, options, stage="fronts") as source:
            diagnostics = find_fronts(source, scratch / "data", scratch / "lines", context.settings)
        context.check_current(parent)
        assets = put_fronts(volume, name, scratch / "data", scratch / "lines")
    assert isinstance(parent.facts, GranuleFacts | L3sFacts)
    facts = FrontsFacts(
        quantity=source.quantity,
        made_from=parent.kind.name,
        method="boasnra",
        simulated=parent.facts.simulated,
        analysis=parent.facts.analysis,
        diagnostics=diagnostics,
    )
    product = parent.derive(FRONTS, facts, assets)
    context.catalog.mark_done(product)
    return Outcome(made=[product])


def put_fronts(volume: Volume, name: str, data: Path, lines: Path) -> dict[str, Asset]:
    """Move a fronts file and its lines into the store."""
    return {
        "data": put_asset(volume, file_key(FRONTS, name), data),
        "lines": put_asset(volume, file_key(FRONTS, name, ".geojson"), lines),
    }
