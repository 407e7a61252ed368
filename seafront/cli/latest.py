"""The command that writes the latest view."""

from datetime import datetime
from typing import Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import Config, Output, Png, Region, Set, Store, store_of


def _time(text: str) -> datetime:
    from seafront.given_times import utc_time

    try:
        return utc_time(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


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
    """Write the sea as it is now: an estimate with its error and fronts, and the newest measurements."""
    settings = settings_for_one_job(config, assignments, {"store": store, "latest.days": days, "maps.region": region})
    from seafront.queries import latest as query

    view = query.latest(store_of(settings), output, at=at, settings=settings, png=png)
    measured = f"{view['cells']:,} cells measured by {view['granules']} granule(s), "
    measured += f"up to {view['oldest_hours']:.0f} hours old"
    what = "nothing measured, but another producer's analysis" if view["analysis"] else measured
    typer.echo(f"{output}: {what} at {view['at']}; {view['front_lines']:,} front line(s)")
