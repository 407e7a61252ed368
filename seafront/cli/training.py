"""The command that fits the confidence models."""

from pathlib import Path
from typing import Annotated

import typer

from seafront.cli.one_job import report_and_exit, settings_for_one_job
from seafront.cli.options import AreaOption, Config, Reference, Set


def train(
    granules: Annotated[list[str], typer.Argument(metavar="IN...", help="SST swaths, or folders of them.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.nc", help="The file to write.", dir_okay=False)
    ],
    corrections: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="GeoJSON polygons labelled clear or cloud.")
    ] = None,
    sst_only: Annotated[
        bool | None, typer.Option("--sst-only/--no-sst-only", help="Also fit a model for granules with no bands.")
    ] = None,
    reference: Reference = None,
    area: AreaOption = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Learn a clear-sky confidence from granules' own masks, and from corrections to them."""
    flags = {"reference": reference, "area": area, "training.sst_only": sst_only}
    settings = settings_for_one_job(config, assignments, flags)

    from seafront import api
    from storage.errors import one_line
    from storage.inputs.locations import expand_inputs

    result = api.train(expand_inputs(granules), output, corrections=corrections or (), settings=settings)
    for place in result["unused_corrections"]:
        typer.echo(one_line(f"warning: {place} covers no pixel of any granule that it names"), err=True)
    typer.echo(f"Against the labels, on {result['held_out']} that were held out:")
    typer.echo(f"{'':7}{'model':10}{'pixels':>9}{'AUC':>8}{'Brier':>8}")
    for daynight in ("night", "day"):
        for model, skill in result["skill"].get(daynight, {}).items():
            typer.echo(f"{daynight:7}{model:10}{skill['pixels']:>9,}{skill['auc']:>8.3f}{skill['brier']:>8.3f}")
        if daynight not in result["skill"]:
            typer.echo(f"{daynight:7}no examples")
    typer.echo(f"diagram: {output.with_name(f'{output.stem}-reliability.png')}")
    learnt = f"{result['granules']} granule(s) and {result['corrected_pixels']:,} corrected pixels"
    report_and_exit(output, f"{', '.join(result['experts'])}, from {learnt}", result["failed"])
