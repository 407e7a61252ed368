"""Commands that check or correct a store. Each works whether or not a service is running on it."""

import json
import time
from collections.abc import Collection
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from seafront.cli.options import Broker, Config, Json, ModelFile, Reference, Set, Store, settings_from, store_of

if TYPE_CHECKING:
    from seafront.settings.model import Settings
    from storage.volumes.volume import Volume
    from streams.service.reconciler import Reconciler


def verify(
    store: Store = None,
    repair: Annotated[bool, typer.Option("--repair", help="Make again whatever is lost or damaged.")] = False,
    as_json: Json = False,
    broker: Broker = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Check every checksum, and the catalog against the files. Exits 1 if anything is wrong."""
    settings = settings_from(config, assignments, {"store": store, "broker": broker})
    from storage.errors import one_line
    from streams.maintenance import verify as checks

    volume, _ = _open(settings)
    found = checks.verify(volume, settings)
    left = (
        checks.repair(volume, settings, found, partial(_carry_out, volume, settings))
        if repair
        else dict.fromkeys(found)
    )
    rows = [
        {"subject": fault.subject, "problem": fault.problem, "repaired": fault not in left, "why": left.get(fault)}
        for fault in dict.fromkeys([*found, *left])
    ]
    if as_json:
        typer.echo(json.dumps({"store": volume.uri(), "sound": not left, "faults": rows}, indent=2))
    else:
        for row in rows:
            note = (
                f"; it cannot be repaired, because {row['why']}" if row["why"] else "; repaired" * bool(row["repaired"])
            )
            typer.echo(one_line(f"{row['subject']}: {row['problem']}{note}"))
        hint = "" if repair else "; `seafront verify --repair` makes again what it can"
        typer.echo(f"{volume.uri()}: " + (f"{len(left)} fault(s){hint}" if left else "sound"))
    raise typer.Exit(1 if left else 0)


def reprocess(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME...", help="Nights such as 2026-04-23, granule ids, or files.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every night and granule that has not expired.")] = False,
    store: Store = None,
    broker: Broker = None,
    reference: Reference = None,
    model: ModelFile = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Make nights or granules again with today's settings, as a new revision."""
    flags = {"store": store, "broker": broker, "reference": reference, "model": model}
    settings = settings_from(config, assignments, flags)
    if bool(names) == everything:
        raise typer.BadParameter("name some nights or granules, or give --all")
    from streams.maintenance import reprocess as reprocessing
    from streams.maintenance.hand_over import check_settings
    from streams.pipeline import INTAKE

    volume, reconciler = _open(settings)
    check_settings(volume, settings)
    days = reprocessing.reprocess(reconciler, names or reprocessing.everything_in(volume))
    failed = _carry_out(volume, settings, reconciler, days)
    if not failed:
        reprocessing.check_applied(reconciler, settings)
    typer.echo(f"{volume.uri()}: {len(reconciler.queued[INTAKE])} granule(s) reprocessed, {failed} failed")
    raise typer.Exit(1 if failed else 0)


def remove(
    granules: Annotated[list[str], typer.Argument(metavar="GRANULE...", help="Ids, or the files that they came from.")],
    store: Store = None,
    broker: Broker = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Delete granules and their products, and revise their nights."""
    settings = settings_from(config, assignments, {"store": store, "broker": broker})
    import asyncio

    from storage.store.catalog import Catalog, day_of
    from storage.store.products import L3S_TILE
    from streams.maintenance import removal
    from streams.maintenance.hand_over import settled
    from streams.maintenance.names import granules_meant

    volume, reconciler = _open(settings)
    names = sorted({name for given in granules for name in granules_meant(Catalog(volume), given)})
    days = set(map(day_of, names))
    asyncio.run(settled(volume, days))  # or a job in progress could write a product back
    for name in names:
        removal.check_removable(volume, name)
    nights = {name: removal.remove(reconciler, name) for name in names}
    failed = _carry_out(volume, settings, reconciler, days)
    for name, own in nights.items():
        revised = [night for night in own if night in volume.folders(L3S_TILE.folder)]  # a daily map's goes with it
        typer.echo(f"{name}: removed" + (f", and {', '.join(revised)} revised" if revised and not failed else ""))
    raise typer.Exit(1 if failed else 0)


def _open(settings: "Settings") -> tuple["Volume", "Reconciler"]:
    from storage.store.opening import open_store, volume_at
    from streams.service.reconciler import Reconciler

    volume = open_store(volume_at(store_of(settings)))
    return volume, Reconciler(volume, settings)


def _carry_out(volume: "Volume", settings: "Settings", reconciler: "Reconciler", days: Collection[date]) -> int:
    """Have the queued work done, print what failed meanwhile, and return how many things did."""
    import asyncio

    from storage.errors import one_line
    from storage.store.dead_letters import DeadLetters
    from streams.maintenance.hand_over import carry_out

    started_s = time.time()
    asyncio.run(carry_out(volume, settings, reconciler, days))
    failed = [letter for letter in DeadLetters(volume) if letter.failed_at.timestamp() >= started_s]
    for letter in failed:
        typer.echo(f"error: {one_line(letter.subject)}: {letter.cause}", err=True)
    return len(failed)
