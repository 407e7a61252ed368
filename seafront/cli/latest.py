"""The command that writes the latest clear view."""

from datetime import datetime
from typing import Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import Config, Output, Png, Region, Set, Store, store_of


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time such as 2026-04-25T18:00Z") from None


def latest(
    output: Output,
    store: Store = None,
    days: Annotated[float | None, typer.Option(metavar="N", help="How far back to look; 3 days by default.")] = None,
    at: Annotated[
        datetime | None,
        typer.Option(parser=_time, metavar="TIME", help="In UTC; by default, the store's latest observation."),
    ] = None,
    png: Png = False,
    region: Region = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Write the newest clear view of each place, with its age and its fronts."""
    settings = settings_for_one_job(config, assignments, {"store": store, "latest.days": days, "maps.region": region})
    from seafront.reports import latest as report

    view = report.latest(store_of(settings), output, at=at, settings=settings, png=png)
    typer.echo(
        f"{output}: {view['cells']:,} cells from {view['granules']} granule(s), up to {view['oldest_hours']:.0f} hours "
        f"old at {view['at']}; {view['front_lines']:,} front line(s)"
    )
