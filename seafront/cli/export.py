"""The command that writes a product in another tool's format."""

from pathlib import Path
from typing import Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import AreaOption, Config, Set


def export(
    product: Annotated[str, typer.Argument(metavar="IN", help="A gridded netCDF file, or a Zarr group of a store.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="A .tif, .grb2, .geojson, .gpx or .mbtiles file.", dir_okay=False
        ),
    ],
    area: AreaOption = None,
    variable: Annotated[
        str | None,
        typer.Option("--var", metavar="NAME", help="A variable, or `measured`; by default the SST or chlorophyll."),
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="K|C|F", help="By default K for GeoTIFF, and else C. GRIB2 is always in K.")
    ] = None,
    resolution: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="The side of a cell; by default the product's own.")
    ] = None,
    step: Annotated[float | None, typer.Option(metavar="DEGREES", help="Between isotherms; by default 1.")] = None,
    grib_for: Annotated[
        str | None, typer.Option(metavar="opencpn|xygrib", help="XyGrib needs the sea labelled as air temperature.")
    ] = None,
    grib_max_kb: Annotated[
        float | None, typer.Option(metavar="KB", help="Fit a GRIB2 file in this size, for a satellite link.")
    ] = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Write a gridded product as GeoTIFF or isotherms, or as GRIB2, GPX or MBTiles for a chart plotter."""
    flags = {
        "area": area,
        "export.units": units and units.upper(),
        "export.resolution": resolution,
        "export.step": step,
        "export.grib_for": grib_for and grib_for.lower(),
        "export.grib_max_kb": grib_max_kb,
    }
    settings = settings_for_one_job(config, assignments, flags)
    from seafront import exporting
    from storage.writers.export.formats import FORMATS, format_of

    made = exporting.export(product, output, variable=variable, settings=settings)
    is_grib = format_of(output) == FORMATS["grb2"]
    if is_grib and settings.export.grib_for == "xygrib":
        typer.echo("note: this is the sea's temperature, labelled as the air's so that XyGrib opens it", err=True)
    if is_grib and settings.export.units not in (None, "K"):
        typer.echo("note: GRIB2 holds kelvin, which a chart plotter shows in the units that it is set to", err=True)
    rows, columns = made["shape"]
    what = made["variable"] + (f" in {made['units']}" if made["units"] else "")
    what += {"estimate": " (an estimate)", "partly inferred": " (partly inferred)"}.get(made["kind"], "")
    beside = f"; with {', '.join(made['companions'])}" if made["companions"] else ""
    times = f", at {made['times']} times" if made["times"] > 1 else ""
    values = f"{made['cells']:,} with a value" if made["cells"] else "all empty"
    typer.echo(
        f"{output}: {what}{times}, from {rows:,} x {columns:,} cells of {made['resolution']:g} degrees, {values}"
        f"{beside}"
    )
