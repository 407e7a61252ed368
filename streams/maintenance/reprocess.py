"""Make granules and nights again with today's settings, from the granules' files in the store."""

import logging
from collections.abc import Sequence
from datetime import date

from processors.l3s.night import Night
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.store.catalog import Catalog, day_of
from storage.store.damage import parse_valid
from storage.store.granules import GRANULE_KINDS, granule_named
from storage.store.ledger import Ledger, night_named
from storage.store.products import L3S, L3S_TILE, ProductId
from storage.volumes.volume import Volume
from streams.events.messages import REPROCESS, stored_granule_message
from streams.maintenance.hand_over import unmet_settings
from streams.maintenance.names import granules_meant
from streams.pipeline import INTAKE
from streams.service.reconciler import Reconciler

log = logging.getLogger(__name__)


def everything_in(volume: Volume) -> list[str]:
    """Every night and granule that can still be reprocessed."""
    granules = (granule.name for kind in GRANULE_KINDS for granule in Catalog(volume).products(kind))
    return [*(night.name for night in Ledger(volume).nights()), *granules]


def reprocess(reconciler: Reconciler, names: Sequence[str]) -> set[date]:
    """Queue the work for these nights and granules, and return the days that it is on.

    If any of them cannot be reprocessed, that raises `InputError`, and nothing is queued.
    """
    catalog, ledger = Catalog(reconciler.volume), Ledger(reconciler.volume)
    nights = {night: _granules_of(ledger, night) for night in parse_valid(names, night_named)}
    named = [each for name in names if not parse_valid([name], night_named) for each in granules_meant(catalog, name)]
    stored = {name: granule_named(catalog, name) for name in sorted({*named}.union(*nights.values()))}
    if expired := [name for name in named if not stored[name]]:
        raise InputError(expired[0], "its L2 has expired; remove the granule, and submit its file again")

    for night, granules in nights.items():
        if expired := [name for name in granules if not stored[name]]:
            log.warning(
                "%d granule(s) of %s are only collated again, as their L2 has expired", len(expired), night.name
            )
            for window in ledger.windows_of(night):
                reconciler.remake(ProductId(L3S_TILE, window.name))
            if catalog.get(L3S, night.name):
                reconciler.remake(ProductId(L3S, night.name))
    for granule in filter(None, stored.values()):
        reconciler.queue(INTAKE, stored_granule_message(REPROCESS, granule.name, granule.assets["data"].key))
    return {*map(day_of, stored), *(night.morning for night in nights)}


def check_applied(reconciler: Reconciler, settings: Settings) -> None:
    """Raise `InputError` if a service with other settings did some of the work, as one on a shared broker may."""
    catalog = Catalog(reconciler.volume)
    for message in reconciler.queued[INTAKE]:
        granule = granule_named(catalog, message.id.rpartition("-")[0])
        if granule and (changes := unmet_settings(granule.facts.settings or {}, settings)):
            cause = f"a service with other settings reprocessed it ({changes}); restart that with these, and try again"
            raise InputError(granule.name, cause)


def _granules_of(ledger: Ledger, night: Night) -> set[str]:
    if ledger.is_sealed(night):
        raise InputError(night.name, "its gridded granules have expired, so it can no longer be revised")
    if granules := ledger.granules_of(night):
        return granules
    raise InputError(night.name, "this store has no such night")
