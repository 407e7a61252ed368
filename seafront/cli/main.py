"""The list of commands, and how errors become exit statuses."""

import sys
from typing import Annotated

import typer

from seafront.cli import (
    export,
    feeds,
    latest,
    maintenance,
    matchup,
    one_file,
    reports,
    service,
    simulation,
    training,
    under_cloud,
)
from seafront.cli.shield import READ_FILES_HERE, shielded
from storage.errors import InputError, SettingsError, one_line

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for panel, commands in {
    "The service": (
        simulation.demo,
        service.run,
        service.serve,
        feeds.feeds,
        service.submit,
        service.tail,
        reports.status,
        service.retry,
    ),
    "The store": (maintenance.verify, maintenance.reprocess, maintenance.remove),
    "One product": (
        one_file.mask,
        one_file.fronts,
        one_file.grid,
        one_file.collate,
        latest.latest,
        simulation.simulate,
    ),
    "Other tools": (export.export,),
    "Cloud": (under_cloud.fill, under_cloud.catalog, training.train),
    "Statistics": (reports.restorals, reports.climatology, matchup.matchup),
}.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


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
        shielded(_run)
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
