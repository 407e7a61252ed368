"""The list of commands, and how errors become exit statuses."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from seafront.cli import (
    breaks,
    configuration,
    export,
    extract,
    feeds,
    lasting,
    latest,
    maintenance,
    matchup,
    one_file,
    periods,
    publish,
    reports,
    service,
    simulation,
    training,
    under_cloud,
)
from seafront.cli.chart_flags import with_chart_flags
from seafront.cli.help import CommandHelp, GroupHelp
from seafront.cli.supervisor import READ_FILES_HERE, run_supervised
from storage.errors import InputError, SettingsError, one_line

app = typer.Typer(
    cls=GroupHelp, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)  # fmt: skip

# Each command, with the arguments of its example.
COMMANDS: dict[str, dict[Callable[..., None], str]] = {
    "Getting started": {
        simulation.demo: "--serve",
        configuration.init: "--area northeast --feed noaa",
        configuration.settings: "retention",
        feeds.feeds: "--check noaa",
    },
    "The service": {
        service.run: "granules/ --store sea",
        service.serve: "--store sea --feed noaa --area northeast",
        service.submit: "granule.nc --store sea",
        service.tail: "composites.ready --since 6h --store sea",
        reports.status: "--store sea",
        service.retry: "--store sea",
        publish.publish: "--store sea",
    },
    "Checking and correcting a store": {
        maintenance.verify: "--store sea --repair",
        maintenance.reprocess: "2026-04-23 --store sea",
        maintenance.remove: "granule.nc --store sea",
    },
    "One product at a time": {
        one_file.mask: "granule.nc -o masked.nc --png",
        one_file.fronts: "granule.nc -o fronts.nc --png",
        one_file.grid: "granule.nc -o l3u.nc",
        one_file.collate: "first.nc second.nc -o l3s.nc --night 2026-04-23",
        latest.latest: "--store sea --days 3 -o latest.nc --png",
        export.export: "l3s.nc -o sst.tif --units C",
        simulation.simulate: "-o granules --passes 3",
    },
    "Seeing through cloud": {
        under_cloud.fill: "l3s.nc --catalog sea -o filled.nc",
        under_cloud.catalog: "earlier-nights/ -o history.nc",
        training.train: "granules/ -o model.nc",
    },
    "Statistics": {
        reports.restorals: "--store sea -o restorals.png",
        breaks.breaks: "--store sea --near 35.8,-75.5 --within 60nm",
        lasting.trace: "gulf-stream --store sea --from 2026-04-01 -o walls.geojson",
        lasting.chance: "--store sea -o chance.nc --png",
        extract.extract: "--store sea --points track.csv -o out.csv --png",
        periods.mean: "--store sea --from 2026-04-01 --to 2026-04-30 -o mean.nc --png",
        periods.anomaly: "--store sea --against mean.nc -o anomaly.nc --png",
        periods.climatology: "--store sea -o climatology.nc --png",
        periods.animate: "--store sea --from 2026-04-01 --to 2026-04-30 -o april.gif",
        matchup.matchup: "--store sea --insitu buoys.csv",
    },
}
for group, commands in COMMANDS.items():
    for command, example in commands.items():
        draws = "png" in command.__annotations__ or command in (export.export, periods.animate)
        app.command(cls=CommandHelp, rich_help_panel=group, epilog=example)(
            with_chart_flags(command) if draws else command
        )


def _print_version(wanted: bool) -> None:
    if wanted:
        from storage.writers.provenance import software_version

        typer.echo(f"seafront {software_version()}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Restored SST, ocean fronts and nightly composites, seconds after a satellite pass."""


def main() -> None:
    """Run the `seafront` command. A bad setting exits with status 2, and a bad input or file with 1."""
    if sys.argv[1:2] and sys.argv[1] in READ_FILES_HERE:
        run_supervised(_run)
    _run()


def _run() -> None:
    try:
        app(prog_name="seafront")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2 if isinstance(error, SettingsError) else 1)
    except OSError as error:
        typer.echo(
            one_line(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}"), err=True
        )
        sys.exit(1)
