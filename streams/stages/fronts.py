"""granules.masked and composites.ready: find fronts."""

from dataclasses import replace

from storage.readers.source import open_source
from storage.store.catalog import day_of, put_asset
from storage.store.outbox import Message
from streams.jobs.fronts import find_fronts
from streams.stages.context import Context, Outcome


def run(context: Context, message: Message) -> Outcome:
    parent, volume = context.product_in(message), context.volume
    name = f"{parent.name}-L3S" if parent.kind == "l3s" else parent.name
    if (done := context.catalog.get("fronts", name)) and done.version == parent.version:
        return Outcome(found=[done])

    # A setting that names the input's variable does not apply to our own composite.
    options = (
        replace(context.settings.read, variable=None, min_quality_level=1)
        if parent.kind == "l3s"
        else context.settings.read
    )
    key, stem = parent.assets["data"].key, f"fronts/{day_of(name)}/{name}-fronts"
    with volume.scratch() as scratch, volume.local(key) as path:
        with open_source(path, options, name=volume.uri(key)) as source:
            diagnostics = find_fronts(source, scratch / "data", scratch / "lines", context.settings)
        context.check_current(parent)
        assets = {
            "data": put_asset(volume, f"{stem}.nc", scratch / "data"),
            "lines": put_asset(volume, f"{stem}.geojson", scratch / "lines"),
        }
    facts = {
        "quantity": source.quantity,
        "from": parent.kind,
        "method": "boasnra",
        "simulated": parent.facts["simulated"],
        "diagnostics": diagnostics,
    }
    product = replace(parent, kind="fronts", name=name, assets=assets, facts=facts)
    context.catalog.mark_done(product)
    return Outcome(made=[product])
