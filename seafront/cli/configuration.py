"""Commands about the settings themselves."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer

from seafront.cli.options import AreaOption, Config, Feeds, Json, Set, assigned, settings_from


def init(
    area: AreaOption = None,
    feeds: Feeds = None,
    store: Annotated[str, typer.Option(metavar="DIR", help="Where products are to be kept.")] = "sea",
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")] = Path(
        "seafront.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it is there.")] = False,
) -> None:
    """Write a commented settings file for an area and a feed."""
    from seafront.settings.first_file import settings_file
    from seafront.settings.loading import DEFAULT_FILE, load_settings
    from storage.errors import InputError
    from storage.inputs.locations import without_secrets
    from storage.volumes.atomic import replacing
    from streams.feeds.configured import granule_feeds

    if output.exists() and not force:
        raise InputError(output, "is there already; --force replaces it")
    chosen = {"store": store, "area": area, "feeds": feeds, "latest_regions": [area] if area else None}
    chosen = {key: value for key, value in chosen.items() if value}
    granule_feeds(load_settings(Path(os.devnull), chosen))  # so that a mistake shows now
    with replacing(output) as partial:
        # An address with a password in it is for its owner's eyes only.
        partial.touch(0o666 if all(feed == without_secrets(feed) for feed in feeds or ()) else 0o600)
        partial.write_text(settings_file(chosen), encoding="utf-8")
    serve = "seafront serve" + f" --config {output}" * (output != DEFAULT_FILE)
    advice = "Next" if feeds else 'Set `feeds` or `watch` in it (feeds = ["noaa"] needs no account), and then do'
    typer.echo(f"{output}: written. {advice}: {serve}")


def settings(
    prefix: Annotated[str, typer.Argument(metavar="[PREFIX]", help="Only the keys that start so, such as kafka.")] = "",
    everything: Annotated[bool, typer.Option("--all", help="List the fine tuning too, as --json does.")] = False,
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print the usual settings, and any that you set, each with its meaning and where its value came from."""
    from seafront.settings.listing import settings_in
    from seafront.settings.loading import given_settings, sources_of
    from seafront.settings.model import Settings
    from seafront.settings.usual import is_usual
    from storage.errors import one_line

    listed = [each for each in settings_in(settings_from(config, assignments, {})) if each.key.startswith(prefix)]
    if not listed:
        raise typer.BadParameter(f"no setting starts with {prefix!r}", param_hint="PREFIX")
    given, defaults = given_settings(config, assigned(assignments)), settings_in(Settings())
    sources = {
        each.key: sources_of(each.key, given) or ("the default" if each in defaults else "another setting")
        for each in listed
    }
    if as_json:
        rows = {
            each.key: {"value": each.value, "source": sources[each.key], "meaning": each.meaning} for each in listed
        }
        typer.echo(json.dumps(rows, indent=2))
        return
    usual = [each for each in listed if is_usual(each.key) or each.key == prefix or sources[each.key] != "the default"]
    shown = usual if usual and not everything else listed
    for each in shown:
        value = f"= {each.as_toml}" if each.as_toml else "is not set"
        typer.echo(one_line(f"{each.key} {value}  ({sources[each.key]})") + f"\n    {each.meaning}")
    if len(shown) < len(listed):
        typer.echo(f"--all lists {len(listed) - len(shown)} more, which are fine tuning.")
