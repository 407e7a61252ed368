"""Check a whole store, even while a service works on it, and repair what is wrong."""

import time
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import partial

from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.locations import InputRoots
from storage.store.dead_letters import DeadLetters
from storage.store.outbox import Outbox
from storage.store.summary import Summary
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.maintenance.faults import Fault, days_in, faults_on
from streams.monitoring.backlog import Backlog
from streams.pipeline import INTAKE
from streams.service.remedies import Remedies
from streams.stages.context import Context

_SECOND_LOOK_S = 1.0
_MAX_ROUNDS = 5
"""One for each product in the longest chain, from a granule to its night's fronts."""


def verify(store: Volume, settings: Settings) -> list[Fault]:
    """List what is wrong with a store, without changing it.

    A file that is being replaced disagrees with the catalog for a moment, so a fault must be seen twice to count.
    """
    faults = _look(store, settings, None)
    if faults:
        time.sleep(_SECOND_LOOK_S)
        again = set(_look(store, settings, {fault.day for fault in faults if fault.day}))
        faults = [fault for fault in faults if fault in again]
    return faults


def repair(
    store: Volume, settings: Settings, faults: list[Fault], carry_out: Callable[[Remedies, set[date]], object]
) -> dict[Fault, str | None]:
    """Repair a store, and return the faults that are left, each with the reason if one is known.

    `carry_out` gets the queued work done on some days. A thing can be made again only once its input has been, so
    this goes round for as long as that changes anything.
    """
    incurable: dict[Fault, str] = {}
    for _ in range(_MAX_ROUNDS if faults else 0):
        remedies = Remedies(store, settings)
        incurable = _queue_remedies(remedies, faults)
        carry_out(remedies, {fault.day for fault in faults if fault.day})
        before, faults = faults, verify(store, settings)
        if not faults or set(faults) == set(before):
            break
    return {fault: incurable.get(fault) for fault in faults}


def _queue_remedies(remedies: Remedies, faults: Iterable[Fault]) -> dict[Fault, str]:
    """Queue the work that cures each fault. Returns those that nothing can cure, each with the reason."""
    incurable = {}
    for fault in faults:
        try:
            fault.remedy(remedies)
        except InputError as error:
            incurable[fault] = error.cause
    return incurable


def _look(store: Volume, settings: Settings, days: set[date] | None) -> list[Fault]:
    volume = ReadOnly(store)
    context, before = Context(settings, volume, InputRoots(())), Backlog.of(volume)
    Outbox(volume).read(entry for entries in before.pending.values() for entry in entries)
    list(DeadLetters(volume))
    found, summary = list[Fault](), Summary.current(volume)
    for day in days_in(context) if days is None else sorted(days):
        found += faults_on(context, summary, day)
    after = Backlog.of(volume)

    def is_unfinished(fault: Fault) -> bool:
        near = {fault.day + timedelta(days=shift) for shift in (-1, 0, 1)} if fault.day else set()
        return fault.may_be_unfinished and any(
            backlog.pending[INTAKE.name] or near & backlog.working_days for backlog in (before, after)
        )

    damaged = [
        Fault(key, "it is damaged", None, partial(Remedies.set_aside, key=key)) for key in sorted(volume.damaged)
    ]
    unmended = [
        Fault(key, "it was set aside as damaged, and what it held has not been rebuilt", None, lambda _: None)
        for key, handled in after.damaged.items()
        if not handled
    ]
    return [*damaged, *unmended, *(fault for fault in dict.fromkeys(found) if not is_unfinished(fault))]
