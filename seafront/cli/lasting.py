"""The commands that trace a named front, and that forecast tomorrow's fronts."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import Config, Output, Png, Region, Set, Store, store_of
from seafront.cli.reports import First, Last
from seafront.cli.steps import with_progress

_NAMES = "gulf-stream, kuroshio-extension, agulhas, east-australian, or one of your named_fronts."


def trace(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.geojson", help="The file to write.", dir_okay=False)
    ],
    store: Store = None,
    first: First = None,
    last: Last = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Trace a named front, such as the Gulf Stream's north wall, as one line for each day."""
    settings = settings_for_one_job(config, assignments, {"store": store})
    from seafront.queries import named_fronts

    traced = named_fronts.trace(
        name, store_of(settings), output, start=first, end=last, settings=settings, progress=with_progress
    )
    for cause in dict.fromkeys(each["cause"] for each in traced["missing"]):
        days = [each["date"] for each in traced["missing"] if each["cause"] == cause]
        typer.echo(f"warning: no line on {len(days)} day(s), first on {days[0]}: {cause}", err=True)
    line = traced["features"][-1]["properties"]
    moved = "" if line["moved_km"] is None else f", and had moved {line['moved_km']:.0f} km since the day before"
    typer.echo(
        f"{output}: {len(traced['features'])} line(s); that of {line['date']} is {line['length_km']:,.0f} km long, "
        f"was {line['seen_share']:.0%} seen{moved}"
    )


def chance(
    output: Output,
    store: Store = None,
    after: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The last day to use; by default, the store's last."),
    ] = None,
    region: Region = None,
    png: Png = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Map the chance that a strong front lies at each cell tomorrow, from the days so far."""
    settings = settings_for_one_job(config, assignments, {"store": store, "maps.region": region})
    from seafront.outputs import writing
    from seafront.queries import front_chance

    result = front_chance.chance(store_of(settings), after=after, area=settings.maps.region, settings=settings)
    with writing(output, ()) as partial:
        result.to_netcdf(partial, engine="netcdf4")
    if png:
        from seafront.reports.period_maps import draw_chance

        draw_chance(result, output, settings.chart)
    values, day = result["front_chance"], result.indexes["time"][0].date()
    typer.echo(f"{output}: on {day}, a strong front is likely in {(values > 0.5).sum():,} of {values.count():,} cells")
