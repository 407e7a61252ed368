"""Flags that several commands share, and how flags become settings."""

import logging
import warnings
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from seafront.settings.model import Settings

_SETTINGS = "Settings"


def _show_download(context: typer.Context, granule: str) -> str:
    if "://" in granule:
        from seafront.cli.downloads import showing_downloads

        context.with_resource(showing_downloads())
    return granule


Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A TOML file of settings.", rich_help_panel=_SETTINGS)
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Any setting, such as spt.min_segment_px=150.", rich_help_panel=_SETTINGS
    ),
]
Store = Annotated[str | None, typer.Option("--store", metavar="DIR", help="The store: a folder or an s3:// address.")]
Broker = Annotated[
    str | None, typer.Option("--broker", metavar="HOST:PORT", help="An outside Kafka, instead of the embedded broker.")
]
Reference = Annotated[
    str | None,
    typer.Option("--reference", metavar="L4", help="Reference SST: an L4 file, a folder of them, or a feed."),
]
AreaOption = Annotated[
    str | None,
    typer.Option("--area", metavar="AREA", help="Keep to this sea: a region such as northeast, or W,S,E,N in degrees."),
]
Feeds = Annotated[
    list[str] | None,
    typer.Option("--feed", metavar="FEED", help="Fetch granules from a preset, a web folder, s3:// or cmr:NAME."),
]
FeedFrom = Annotated[
    datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], metavar="DATE", help="The feeds' first day, in UTC.")
]
FeedTo = Annotated[
    datetime | None,
    typer.Option("--to", formats=["%Y-%m-%d"], metavar="DATE", help="Their last day, which is included."),
]
ModelFile = Annotated[
    Path | None,
    typer.Option("--model", metavar="MODEL.nc", help="Give each pixel a clear-sky confidence; see `train`."),
]
Region = Annotated[
    str | None,
    typer.Option("--region", metavar="REGION", help="A CoastWatch region such as northeast, or WEST,SOUTH,EAST,NORTH."),
]
Workers = Annotated[int | None, typer.Option("--workers", min=1, help="How many granules each stage works on at once.")]
Granule = Annotated[
    str,
    typer.Argument(metavar="IN", help="A path, or a file://, s3:// or https:// address.", callback=_show_download),
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT.nc", help="The file to write.", dir_okay=False)]
Png = Annotated[bool, typer.Option("--png", help="Draw pictures beside the output.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def settings_from(config: Path | None, assignments: list[str] | None, flags: dict[str, Any]) -> "Settings":
    """Load the settings under a command's flags and `--set` assignments, and start logging.

    A flag that was not given is None or empty, and leaves the setting alone.
    """
    from seafront.cli.logs import configure_logging
    from seafront.settings.loading import load_settings
    from seafront.settings.retired import RetiredSettingWarning

    overrides = assigned(assignments) | {key: value for key, value in flags.items() if value not in (None, [])}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RetiredSettingWarning)
        settings = load_settings(config, overrides)
    configure_logging(settings.log_format)
    for warning in caught:
        logging.getLogger(__name__).warning("%s", warning.message)
    return settings


def assigned(assignments: list[str] | None) -> dict[str, Any]:
    """The value of each `--set`, by its key."""
    overrides = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise typer.BadParameter(f"{assignment!r} is not KEY=VALUE", param_hint="--set")
        overrides[key.strip()] = value
    return overrides


def store_of(settings: "Settings") -> str:
    """The store's address. It is a usage error if none was given."""
    if settings.store is None:
        raise typer.BadParameter("give --store, or set SEAFRONT_STORE")
    return settings.store
