"""Check a whole store, even while a service works on it, and repair what is wrong."""

import time
from collections.abc import Callable
from datetime import date

from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.locations import InputRoots
from storage.store.catalog import day_named
from storage.store.damage import parse_valid, set_aside
from storage.store.dead_letters import DeadLetters
from storage.store.ledger import Ledger
from storage.store.outbox import Outbox
from storage.store.products import PRODUCTS
from storage.store.summary import Summary, every_day, note_change
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.maintenance.faults import Fault, faults_on
from streams.monitoring.backlog import Backlog
from streams.pipeline import INTAKE
from streams.service.reconciler import Reconciler
from streams.stages.context import Context

_SECOND_LOOK_S = 1.0


def verify(store: Volume, settings: Settings) -> list[Fault]:
    """List what is wrong with a store, without changing it.

    A file that is being replaced disagrees with the catalog for a moment, so a fault must be seen twice to count.
    """
    faults = _look(store, settings, _days_in(store))
    if faults:
        time.sleep(_SECOND_LOOK_S)
        again = set(_look(store, settings, {fault.day for fault in faults if fault.day}))
        faults = [fault for fault in faults if fault in again]
    return faults


def repair(
    store: Volume, settings: Settings, faults: list[Fault], carry_out: Callable[[Reconciler, set[date]], object]
) -> dict[Fault, str | None]:
    """Repair a store, and return the faults that are left, each with the reason if one is known.

    `carry_out` gets the queued work done on some days. A thing can be made again only once its input has been, so
    this goes round for as long as that changes anything. No chain has more links than there are kinds of product.
    """
    incurable: dict[Fault, str] = {}
    for _ in PRODUCTS if faults else ():
        reconciler, days = Reconciler(store, settings), {fault.day for fault in faults if fault.day}
        note_change(store, [(kind, day) for kind in PRODUCTS.values() for day in days])
        for fault in faults:
            try:
                if fault.remake:
                    reconciler.remake(fault.remake)
                if fault.set_aside and (data := store.read(fault.set_aside)) is not None:
                    set_aside(store, fault.set_aside, data)
            except InputError as error:
                incurable[fault] = error.cause
        carry_out(reconciler, days)
        before, faults = faults, verify(store, settings)
        if not faults or set(faults) == set(before):
            break
    return {fault: incurable.get(fault) for fault in faults}


def _days_in(volume: Volume) -> set[date]:
    """Every day that the catalog, the products' folders or the ledger has anything for."""
    days = {day for kind in PRODUCTS.values() for day in parse_valid(volume.folders(kind.folder), day_named)}
    return days | {day for _, day in every_day(volume)} | {night.morning for night in Ledger(volume).nights()}


def _look(store: Volume, settings: Settings, days: set[date]) -> list[Fault]:
    volume = ReadOnly(store)
    context, before = Context(settings, volume, InputRoots(())), Backlog.of(volume)
    # Reading a record is what finds it damaged.
    Outbox(volume).read(entry for entries in before.pending.values() for entry in entries)
    list(DeadLetters(volume))
    summary = Summary.current(volume)
    found = dict.fromkeys(fault for day in sorted(days) for fault in faults_on(context, summary, day))
    after = Backlog.of(volume)
    moving = [backlog.of_stages(settings.enabled_stages) for backlog in (before, after)]

    def is_unfinished(fault: Fault) -> bool:
        days = [fault.day] if fault.day else []
        return fault.may_be_unfinished and any(each.pending[INTAKE.name] or each.has_work_near(days) for each in moving)

    unmended = "it was set aside as damaged, and what it held has not been rebuilt"
    return [
        *(Fault(key, "it is damaged", set_aside=key) for key in sorted(volume.damaged)),
        *(Fault(key, unmended) for key, handled in after.damaged.items() if not handled),
        *(fault for fault in found if not is_unfinished(fault)),
    ]
