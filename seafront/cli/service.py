"""Commands that run the service, or talk to one."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seafront.cli.options import (
    AreaOption,
    Broker,
    Config,
    FeedFrom,
    Feeds,
    FeedTo,
    ModelFile,
    Reference,
    Region,
    Set,
    Store,
    Workers,
    settings_from,
    store_of,
)

if TYPE_CHECKING:
    from seafront.cli.progress import Tally
    from seafront.settings.model import Settings
    from streams.feeds.batch import FeedBatch

Inputs = Annotated[list[str], typer.Argument(metavar="INPUT...", help="Files, folders or addresses.")]
MaybeInputs = Annotated[list[str] | None, typer.Argument(metavar="INPUT", help="Files, folders or addresses.")]
FillRegions = Annotated[
    list[str] | None,
    typer.Option("--fill", metavar="REGION", help="Find fronts under cloud in this region each night."),
]
LatestRegions = Annotated[
    list[str] | None,
    typer.Option("--latest", metavar="REGION", help="Keep this region's latest view current after each pass."),
]
Port = Annotated[
    int | None, typer.Option("--port", help="For the page, /metrics, /healthz and /readyz. 9410 unless set.")
]


def run(
    inputs: MaybeInputs = None, store: Store = None, feeds: Feeds = None, first: FeedFrom = None, last: FeedTo = None,
    area: AreaOption = None, broker: Broker = None, reference: Reference = None, region: Region = None,
    model: ModelFile = None, fill: FillRegions = None, latest: LatestRegions = None, workers: Workers = None,
    config: Config = None, assignments: Set = None,
) -> None:  # fmt: skip
    """Process inputs or the files of feeds, close every night that has ended, and exit. Running again resumes."""
    flags = {"store": store, "broker": broker, "reference": reference, "workers": workers, "maps.region": region}
    settings = settings_from(
        config,
        assignments,
        flags | {"fill_regions": fill, "latest_regions": latest, "model": model, "feeds": feeds, "area": area},
    )
    reads_feeds = bool(feeds or first or last or not inputs)
    if reads_feeds and not settings.feeds:
        raise typer.BadParameter("--from and --to need a --feed" if first or last else "give some inputs, or a --feed")
    from storage.errors import InputError
    from storage.inputs.locations import expand_inputs
    from streams.feeds.batch import list_feeds

    uris = expand_inputs(inputs or (), skip=[Path(store_of(settings))])
    if inputs and not uris:
        raise InputError(", ".join(inputs), "holds no granules")
    batches = list_feeds(settings, *(day.date() if day else None for day in (first, last))) if reads_feeds else []
    tally = run_to_the_end(uris, settings, batches)
    endings = [batch.finish() for batch in batches]
    typer.echo("\n".join([*(line for line, _ in endings), f"{store_of(settings)}: {tally.summary()}"]))
    raise typer.Exit(1 if tally.letters or not all(went_well for _, went_well in endings) else 0)


def run_to_the_end(uris: list[str], settings: "Settings", feeds: "Sequence[FeedBatch]" = ()) -> "Tally":
    """Run a batch, and return what it made."""
    import asyncio

    from seafront.cli.progress import tallying
    from storage.errors import InputError
    from streams.modes import run_batch

    with tallying(len(uris) + sum(len(batch.new) for batch in feeds), settings.enabled_stages) as tally:
        if not asyncio.run(run_batch(uris, settings, [tally], feeds)):
            raise InputError(store_of(settings), "stopped before the end; run again to resume")
    return tally


def serve(
    store: Store = None,
    feeds: Feeds = None,
    area: AreaOption = None,
    watch: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="Take in every file that appears here.")
    ] = None,
    poll: Annotated[bool, typer.Option("--poll", help="Poll watched folders, as network mounts need.")] = False,
    input_roots: Annotated[
        list[str] | None,
        typer.Option("--input-root", metavar="ROOT", help="Another folder or address prefix that arrivals may name."),
    ] = None,
    port: Port = None,
    host: Annotated[str | None, typer.Option(help="The address to listen on. 127.0.0.1 unless set.")] = None,
    broker: Broker = None,
    workers: Workers = None,
    stages: Annotated[
        str | None, typer.Option(metavar="A,B", help="Run only some stages, such as mask,fronts.")
    ] = None,
    reference: Reference = None,
    region: Region = None,
    model: ModelFile = None,
    fill: FillRegions = None,
    latest: LatestRegions = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Run the service until it is told to stop."""
    flags: dict[str, object] = {
        "store": store,
        "feeds": feeds,
        "area": area,
        "watch": watch,
        "watcher.poll": poll or None,
        "input_roots": input_roots,
        "port": port,
        "host": host,
        "fill_regions": fill,
        "latest_regions": latest,
        "model": model,
    }
    flags |= {"broker": broker, "workers": workers, "stages": stages, "reference": reference, "maps.region": region}
    settings = settings_from(config, assignments, flags)
    store_of(settings)
    import asyncio

    from streams import modes

    asyncio.run(modes.serve(settings))


def submit(
    inputs: Inputs, store: Store = None, broker: Broker = None, config: Config = None, assignments: Set = None
) -> None:
    """Announce granules to a service."""
    settings = _client_settings(config, assignments, store, broker)
    import asyncio

    from storage.inputs.locations import expand_inputs
    from streams.service import client

    uris = expand_inputs(inputs)
    refused = client.refusals(uris, settings)
    for error in refused.values():
        typer.echo(f"error: {error}", err=True)
    admitted = [uri for uri in uris if uri not in refused]
    typer.echo(f"{len(admitted)} announced" + _note_if_undelivered(asyncio.run(client.submit(admitted, settings))))
    raise typer.Exit(1 if refused else 0)


def retry(store: Store = None, broker: Broker = None, config: Config = None, assignments: Set = None) -> None:
    """Try every failed job (dead letter) again."""
    settings = settings_from(config, assignments, {"store": store, "broker": broker})
    import asyncio

    from storage.store.opening import open_store, volume_at
    from streams.service import client

    letters, delivered = asyncio.run(client.retry(open_store(volume_at(store_of(settings))), settings))
    typer.echo(f"{len(letters)} sent again" + _note_if_undelivered(delivered or not letters))


def tail(
    topic: Annotated[str, typer.Argument(metavar="TOPIC", help="Such as fronts.ready, with or without the prefix.")],
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Begin with the oldest event that the broker has.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Begin with the store's products made since, such as 2026-04-23T06:00Z or 6h."
        ),
    ] = None,
    count: Annotated[int | None, typer.Option("--count", "-n", min=1, help="Stop after this many.")] = None,
    store: Store = None,
    broker: Broker = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print a topic's events, one JSON document to a line."""
    settings = _client_settings(config, assignments, store, broker)
    import asyncio
    from contextlib import aclosing, suppress

    from seafront.given_times import posix_since
    from storage.errors import one_line
    from streams.events.topics import TOPICS
    from streams.service.following import events

    name = next((known for known in TOPICS if topic.endswith(known)), None)
    if name is None:
        raise typer.BadParameter(f"choose from {', '.join(TOPICS)}", param_hint="TOPIC")
    try:
        since_s = None if since is None else posix_since(since)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--since") from error

    async def print_events() -> None:
        printed = 0
        async with aclosing(events(settings, [name], from_start=from_start, since_s=since_s, wait=False)) as messages:
            async for message in messages:
                typer.echo(one_line(message.body.decode(errors="replace"), len(message.body)))
                if (printed := printed + 1) == count:
                    return

    with suppress(KeyboardInterrupt):
        asyncio.run(print_events())


def _client_settings(
    config: Path | None, assignments: list[str] | None, store: str | None, broker: str | None
) -> "Settings":
    settings = settings_from(config, assignments, {"store": store, "broker": broker})
    if not (settings.store or settings.broker):
        raise typer.BadParameter("give --broker, or the --store of a running service")
    return settings


def _note_if_undelivered(delivered: bool) -> str:
    return "" if delivered else "; no service is running, so the work waits in the store for the next `serve` or `run`"
