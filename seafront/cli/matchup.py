"""The command that checks a store's products against buoys."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from seafront.cli.options import Config, Json, Region, Set, Store, settings_from, store_of
from seafront.cli.reports import First, Last

_READING = "Reading the table"
_FIGURES = ("mean", "median", "deviation", "robust_deviation")


def _reading(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=_READING)


Columns = Annotated[list[str] | None, _reading("ROLE=HEADING", "A column of the table, such as lat=Y.")]
DateOrder = Annotated[str | None, _reading("dmy|mdy", "For dates such as 01/02/2026.")]
Timezone = Annotated[str | None, _reading("ZONE", "Of times that state none; UTC by default.")]


def named_columns(given: list[str] | None) -> dict[str, str]:
    """The heading that each `--column` gives, by its role."""
    return {role.strip(): name.strip() for role, _, name in (each.partition("=") for each in given or ())}


def matchup(
    insitu: Annotated[list[Path], typer.Option(metavar="FILE...", help="Tables such as CSV, or netCDF files.")],
    # An option takes one value, so the rest of a shell's pattern arrives as arguments.
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    store: Store = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PLOT.png", help="Where to draw the plot.")] = Path(
        "matchup.png"
    ),
    pairs: Annotated[Path | None, typer.Option(metavar="PAIRS.csv", help="Write every pair here.")] = None,
    as_json: Json = False,
    max_km: Annotated[float, typer.Option(metavar="KM", help="How far from a measurement its cell may be.")] = 10,
    max_minutes: Annotated[float, typer.Option(metavar="MINUTES", help="How far apart in time they may be.")] = 30,
    region: Region = None,
    first: First = None,
    last: Last = None,
    column: Columns = None,
    units: Annotated[str | None, _reading("C|F|K", "Of the table's temperatures.")] = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    position: Annotated[str | None, _reading("LAT,LON", "Of a station whose file gives none.")] = None,
    max_depth: Annotated[float, _reading("METRES", "Deeper measurements are left out.")] = 10,
    good_flag: Annotated[list[str] | None, _reading("FLAG", "A quality flag that passes; by default 0 to 2.")] = None,
    platform_type: Annotated[list[int] | None, _reading("N", "One of iQuam's types; buoys by default.")] = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Compare the products with buoys, for clear, confirmed, unconfirmed and filled cells apart."""
    settings = settings_from(config, assignments, {"store": store, "maps.region": region})
    from processors.matchup.pairing import PairingLimits
    from seafront.reports import matchup as reports
    from storage.readers.insitu import numbers
    from storage.readers.insitu.options import InSituOptions

    reading: dict[str, Any] = {
        "columns": named_columns(column),
        "units": units and units.upper(),
        "date_order": date_order,
        "timezone": timezone,
        "max_depth_m": max_depth,
        "good_flags": tuple(good_flag or ()),
        "platform_types": tuple(platform_type or InSituOptions.platform_types),
    }
    try:
        reading["position"] = numbers.position(position) if position else None
        InSituOptions(**reading)
        PairingLimits(max_km=max_km, max_minutes=max_minutes)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    report = reports.matchup(
        store_of(settings), [*insitu, *(more or ())], plot=output, pairs=pairs,
        first=first.date() if first else date.min, last=last.date() if last else date.max,
        max_km=max_km, max_minutes=max_minutes, settings=settings, **reading,
    )  # fmt: skip
    typer.echo(json.dumps(report | {"plot": str(output)}, indent=2) if as_json else f"{_table(report)}\nplot: {output}")


def _table(report: dict[str, Any]) -> str:
    def line(product: str, daynight: str, cells: str, *figures: str) -> str:
        return f"{product:16}{daynight:7}{cells:12}" + "".join(f"{figure:>11}" for figure in figures)

    causes = ", ".join(f"{count:,} {cause}" for cause, count in report["left_out_by_cause"].items())
    lines = [
        *report["notes"],
        f"{report['measurements']:,} measurements, and {report['left_out']:,} rows left out"
        + f": {causes}" * bool(causes),
        f"Product less in situ (K), within {report['max_km']:g} km, {report['max_minutes']:g} minutes and "
        f"{report['max_depth_m']:g} m of the surface" + ". SIMULATED" * report["simulated"],
        line("product", "", "cells", "count", "mean", "median", "deviation", "robust"),
    ]
    for row in report["statistics"]:
        figures = ("-" if row[name] is None else f"{row[name]:.2f}" for name in _FIGURES)
        lines.append(line(row["product"], row["daynight"], row["cells"], f"{row['count']:,}", *figures))
    return "\n".join(lines)
