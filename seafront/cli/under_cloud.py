"""Commands that fill gaps from a region's history."""

from typing import Annotated

import typer

from seafront.cli.one_job import report_and_exit, settings_for_one_job
from seafront.cli.options import AreaOption, Config, Granule, Output, Png, Region, Set

HistoryOption = Annotated[
    list[str] | None,
    typer.Option("--catalog", metavar="PATH...", help="Past days: L3 or L4 files, folders, stores or saved histories."),
]
# An option takes one value, so the rest of a shell's pattern arrives as arguments.
MoreHistory = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")]
PastOnly = Annotated[bool, typer.Option("--past-only", help="Leave out the history's later days, as live use must.")]


def fill(
    granule: Granule,
    output: Output,
    more: MoreHistory = None,
    catalog: HistoryOption = None,
    past_only: PastOnly = False,
    variable: Annotated[str | None, typer.Option("--var", metavar="NAME", help="The variable to read.")] = None,
    png: Png = False,
    area: AreaOption = None,
    region: Region = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Fill the gaps of an SST field from its region's history."""
    if not catalog:
        raise typer.BadParameter("give the days to fill from", param_hint="--catalog")
    flags = {"fill.past_only": past_only or None, "read.variable": variable, "area": area, "maps.region": region}
    settings = settings_for_one_job(config, assignments, flags)

    from seafront import api
    from storage.store.facts import FillCounts

    result = api.fill(granule, output, catalog=history_paths(catalog, more), settings=settings, png=png)
    report_and_exit(output, FillCounts.model_validate(result).summary(), result["failed"])


def catalog(
    inputs: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="L3 or L4 files, folders, stores or saved histories.")
    ],
    output: Output,
    area: AreaOption = None,
    region: Region = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Keep many days as one file of EOFs, so that `fill` need not read them again."""
    settings = settings_for_one_job(config, assignments, {"area": area, "maps.region": region})

    from seafront import api

    result = api.catalog(inputs, output, settings=settings)
    report_and_exit(output, f"{result['days']} days", result["failed"])


def history_paths(catalog: list[str] | None, more: list[str] | None) -> list[str]:
    """Join the values of `--catalog` with the rest of a shell pattern that followed it."""
    if more and not catalog:
        raise typer.BadParameter(f"there is one input; {more[0]!r} is one too many", param_hint="IN")
    return [*(catalog or ()), *(more or ())]
