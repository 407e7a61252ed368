"""The follow stage: give the fronts of nights and views their past, and tell each watch of those that meet it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from processors.features.following import MEMORY_DAYS
from processors.features.front import Front
from processors.features.matching import FrontSet
from processors.features.nearby import breaks_within
from processors.geometry.regions import region_name
from seafront.queries.breaks import break_facts
from seafront.queries.fronts import Followed, FrontMemory
from storage.store.catalog import STALE, AnyProduct, Product, day_of, file_key, put_asset
from storage.store.facts import AlertFacts, Facts, FollowedFacts, FrontsFacts, LatestFacts
from storage.store.outbox import Message
from storage.store.products import ALERT, FOLLOWED, LATEST, ProductKind
from storage.writers.front_lines import write_front_lines
from streams.stages.context import Context, Outcome
from streams.stages.outlook import update_outlook

# An empty file for each alert that has not been announced. So none is lost in a crash, and none is sent twice.
_UNSENT = f"{ALERT.folder}/unsent"
_MOST_TOLD = 500


def run(context: Context, message: Message) -> Outcome:
    """Bring every night and view up to date, from the day of the product that was announced."""
    day, made = day_of(context.product_in(message).name), list[AnyProduct]()
    # Another worker may have changed an earlier night meanwhile, so go round until nothing is left to do.
    while True:
        memory, before = FrontMemory(context.volume), len(made)
        made += [_save(context, source, night) for source, night in memory.nights(day) if not night.saved]
        for view in sorted(context.catalog.products(LATEST, day), key=lambda view: view.end):
            if not (followed := memory.view(view)).saved:
                made.append(_save(context, view, followed, _tell(context, memory, view, followed.fronts)))
        if len(made) == before:
            break
    newest = {product.name: product for product in made}
    found = [each for each in context.catalog.products(FOLLOWED, day, day) if each.name not in newest]
    unsent = {flag.key: context.catalog.get(ALERT, flag.name) for flag in context.volume.entries(_UNSENT)}
    alerts = {flag: alert for flag, alert in unsent.items() if alert}
    outcome = Outcome(made=[*newest.values(), *alerts.values()], found=found, flags=list(alerts))
    return Outcome.of_all([outcome, update_outlook(context)])


def _save(
    context: Context, source: AnyProduct, followed: Followed, told: dict[str, list[str]] | None = None
) -> AnyProduct:
    assert isinstance(source.facts, FrontsFacts | LatestFacts)
    facts = FollowedFacts(
        made_from=source.kind.name,
        region=source.facts.region,
        fronts=len(followed.fronts),
        lasting=sum(bool(front.past and front.past.age_days) for front in followed.fronts),
        simulated=source.facts.simulated,
        told=told or None,
    )
    return _commit(context, replace(source, version=followed.version), FOLLOWED, followed.name, facts, followed.fronts)


def _tell(
    context: Context, memory: FrontMemory, view: Product[LatestFacts], fronts: Sequence[Front]
) -> dict[str, list[str]]:
    """Make an alert for each front that meets a watch for the first time. Returns the ids that each watch now knows.

    A front's id may change until a night has seen it, so whatever continues a known front of the last view is known.
    """
    settings, day, region = context.settings, day_of(view.name), view.facts.region
    recent = context.catalog.products(FOLLOWED, day - timedelta(days=MEMORY_DAYS))
    last = max((each for each in recent if each.facts.region == region), key=lambda each: each.end, default=None)
    told = dict((last and last.facts.told) or {})
    covering = {
        name: each.region_among(settings.latest_regions, settings.area) for name, each in settings.watches.items()
    }
    watches = {name: settings.watches[name] for name, own in covering.items() if own and region_name(own) == region}
    if not watches or (last and last.end > view.end):  # an old view that is made again is no news
        return told
    earlier = memory.lines_of(last) if last and last.version != STALE else []
    matches = FrontSet(fronts).continuing(FrontSet(earlier), (view.end - last.end).days) if last else []
    continued = [(_id(fronts[match.own]), _id(earlier[match.other])) for match in matches]
    for name, watch in watches.items():
        known = told.get(name, [])
        known = [*known, *(now for now, then in continued if then in known)]
        for found in breaks_within(watch.reach, fronts, watch.least_step_k):
            if (front_id := _id(found.front)) not in known:
                facts = AlertFacts(**dict(break_facts(found, view.end)), watch=name, simulated=view.facts.simulated)
                context.volume.write(f"{_UNSENT}/{(alert := f'{day}-{name}-{front_id}')}", b"")
                _commit(context, view, ALERT, alert, facts, [found.front])
            known.append(front_id)
        told[name] = list(dict.fromkeys(reversed(known)))[:_MOST_TOLD][::-1]
    return told


def _commit(
    context: Context, parent: AnyProduct, kind: ProductKind[Facts], name: str, facts: Facts, fronts: Sequence[Front]
) -> AnyProduct:
    with context.volume.scratch() as scratch:
        write_front_lines(scratch / "data", fronts, "sst", context.settings.provenance([parent.name]).attributes())
        asset = put_asset(context.volume, file_key(kind, name, ".geojson"), scratch / "data")
    context.catalog.mark_done(product := parent.derive(kind, facts, {"data": asset}, name))
    return product


def _id(front: Front) -> str:
    assert front.past
    return front.past.id
