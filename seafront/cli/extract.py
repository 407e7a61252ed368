"""The command that reads a store at points and along tracks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seafront.cli.matchup import Columns, DateOrder, Timezone, named_columns
from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import Config, Set, Store, store_of
from seafront.cli.periods import MeasuredOnly, NightPart, PartName
from seafront.cli.reports import First, Last
from seafront.cli.steps import with_progress

_CAUSES_SHOWN = 8
_NO_TIMES = "no times were found, so each place has a series; if it has some, give --column time=HEADING"


def extract(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.csv", help="The file to write.", dir_okay=False)
    ],
    store: Store = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of positions, with or without times, or a GPX file.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="LAT,LON", help="One place, for its series.")] = None,
    first: First = None,
    last: Last = None,
    part: NightPart = PartName.ALL,
    measured_only: MeasuredOnly = False,
    plots: Annotated[bool, typer.Option("--png", help="Plot the series or the section beside the output.")] = False,
    column: Columns = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Give the SST, the gradient and the nearest front at points, along a track, or night by night."""
    settings = settings_for_one_job(config, assignments, {"store": store})
    if (points is None) == (at is None):
        raise typer.BadParameter("give either --points FILE or --at LAT,LON")
    from seafront.outputs import writing
    from seafront.queries import extraction
    from seafront.queries.point_values import FAILED
    from storage.errors import one_line
    from storage.readers.insitu.numbers import position
    from storage.readers.insitu.options import InSituOptions
    from storage.writers.spreadsheet import write_csv

    reading: dict[str, Any] = {"columns": named_columns(column), "date_order": date_order, "timezone": timezone}
    try:
        place = InSituOptions(**reading, position=position(at) if at else None).position
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    plot = output.with_name(f"{output.stem}-plot.png" if output.suffix == ".png" else f"{output.stem}.png")
    with writing(output, [points] if points else []) as partial:
        table = extraction.extract(
            store_of(settings), points, at=place, start=first, end=last, part=part.value,
            measured_only=measured_only, plot=plot if plots else None, progress=with_progress, **reading,
        )  # fmt: skip
        write_csv(partial, table)

    names = table.attrs["columns"]
    kinds, causes = table[names["sst_kind"]].value_counts(), table[names["why_empty"]].value_counts()
    counts = f"{kinds.get('measured', 0):,} measured, {kinds.get('estimated', 0):,} estimated, {causes.sum():,} empty"
    lines = [
        f"{output}: {len(table):,} row(s): {counts}",
        *(f"  {count:,}: {cause}" for cause, count in causes[:_CAUSES_SHOWN].items()),
        *[f"  {causes[_CAUSES_SHOWN:].sum():,}: other causes"] * (len(causes) > _CAUSES_SHOWN),
        *(f"the table has a column {own}, so the new one is {new}" for own, new in names.items() if own != new),
        *[_NO_TIMES] * bool(points and table.attrs["is_series"]),
        *[f"plot: {plot}"] * plots,
    ]
    typer.echo("\n".join(map(one_line, lines)))
    if failed := [cause.removeprefix(FAILED) for cause in causes.index if cause.startswith(FAILED)]:
        typer.echo(f"error: {len(failed)} file(s) of the store could not be read, such as {failed[0]}", err=True)
        raise typer.Exit(1)
