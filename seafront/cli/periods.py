"""The commands that put a store's nights together: means, anomalies, climatologies and animations."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import Config, Output, Png, Region, Set, Store, store_of
from seafront.cli.reports import First, Last
from seafront.cli.steps import with_progress

if TYPE_CHECKING:
    import xarray


class Subject(StrEnum):
    SST = "sst"
    CHLOROPHYLL = "chlorophyll"


class PartName(StrEnum):
    ALL = "all"
    EVENING = "evening"
    MORNING = "morning"
    DAY = "day"
    DAILY = "daily"


class Step(StrEnum):
    MONTH = "month"


By = Annotated[Step | None, typer.Option(help="Give a map for each month.")]
NightPart = Annotated[PartName, typer.Option(help="Which composites to read.")]
MeasuredOnly = Annotated[bool, typer.Option("--measured-only", help="Leave out analyses and other estimates.")]
Against = Annotated[Path | None, typer.Option(metavar="FILE", help="A file of `seafront mean`, or a climatology.")]
Variable = Annotated[str | None, typer.Option(metavar="NAME", help="The climatology's SST, if unclear.")]


def mean(
    output: Output,
    store: Store = None,
    first: First = None,
    last: Last = None,
    by: By = None,
    region: Region = None,
    part: NightPart = PartName.ALL,
    measured_only: MeasuredOnly = False,
    png: Png = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Average the nights of a period: the mean SST, with its count and deviation."""
    settings = settings_for_one_job(config, assignments, {"store": store, "maps.region": region})
    from seafront.queries import period_mean
    from storage.writers.datasets import account

    result = period_mean.mean(
        store_of(settings), start=first, end=last, area=settings.maps.region, by=by.value if by else None,
        part=part.value, measured_only=measured_only, settings=settings, progress=with_progress,
    )  # fmt: skip
    _write(result, output)
    if png:
        from seafront.reports.period_maps import draw_mean

        draw_mean(result, output, settings.chart)
    typer.echo(f"{output}: the mean of {account(result, 'night(s)')}")


def anomaly(
    output: Output,
    store: Store = None,
    against: Against = None,
    night: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="By default, the latest view.")
    ] = None,
    variable: Variable = None,
    region: Region = None,
    part: NightPart = PartName.ALL,
    png: Png = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Show how much warmer or colder than usual a night or the latest view is."""
    flags = {"store": store, "maps.region": region, "chart.anomaly_against": against}
    settings = settings_for_one_job(config, assignments, flags)
    if (baseline := settings.chart.anomaly_against) is None:
        raise typer.BadParameter("give --against, or set chart.anomaly_against")
    from seafront.queries import anomalies

    result = anomalies.anomaly(
        store_of(settings), baseline, night=night, area=settings.maps.region, part=part.value, variable=variable,
        settings=settings,
    )  # fmt: skip
    _write(result, output, baseline)
    if png:
        from seafront.reports.period_maps import draw_anomaly

        draw_anomaly(result, output, settings.chart)
    found, kind = result["sst_anomaly"], "estimated" if result["estimated"].max() else "measured"
    typer.echo(f"{output}: {found.count():,} {kind} cells, on average {found.mean():+.2f} K from {baseline.name}")


def climatology(
    output: Output,
    store: Store = None,
    region: Region = None,
    first: First = None,
    last: Last = None,
    by: By = None,
    quantity: Annotated[Subject, typer.Option(help="Which fronts to average.")] = Subject.SST,
    composites: Annotated[
        bool, typer.Option("--composites", help="Average the nightly composites' fronts, not the granules'.")
    ] = False,
    resolution: Annotated[
        float | None, typer.Option(min=0.005, max=10, metavar="DEGREES", help="The size of a bin.")
    ] = None,
    measured_only: MeasuredOnly = False,
    png: Png = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Average front maps over a period: the mean gradient, and how often it is steep or on a front's line."""
    settings = settings_for_one_job(config, assignments, {"store": store, "maps.region": region})
    from seafront.queries import front_climatology
    from storage.writers.datasets import account

    result = front_climatology.climatology(
        store_of(settings), start=first, end=last, by=by.value if by else None, quantity=quantity.value,
        composites=composites, resolution=resolution, measured_only=measured_only, settings=settings,
        progress=with_progress,
    )  # fmt: skip
    _write(result, output)
    if png:
        from seafront.reports.period_maps import draw_climatology

        draw_climatology(result, quantity.value, output, settings.chart)
    typer.echo(f"{output}: the mean of {account(result, 'front map(s)')}")


def animate(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.gif", help="The file to write.", dir_okay=False)
    ],
    store: Store = None,
    first: First = None,
    last: Last = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Show only every Nth night.")] = 1,
    against: Against = None,
    variable: Variable = None,
    fps: Annotated[float, typer.Option(min=0.1, max=50, metavar="N", help="Frames a second.")] = 3,
    region: Region = None,
    part: NightPart = PartName.ALL,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Draw the nights of a period, or their anomalies, as a GIF with one scale."""
    settings = settings_for_one_job(config, assignments, {"store": store, "maps.region": region})
    from seafront.queries import animation

    frames = animation.animate(
        store_of(settings), output, start=first, end=last, area=settings.maps.region, part=part.value, every=every,
        against=against, variable=variable, frames_per_second=fps, settings=settings, progress=with_progress,
    )  # fmt: skip
    typer.echo(f"{output}: {frames} frame(s)")


def _write(result: "xarray.Dataset", output: Path, *inputs: Path) -> None:
    from seafront.outputs import writing

    with writing(output, inputs) as partial:
        result.to_netcdf(partial, engine="netcdf4")
