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
    typer.echo(f"{output}: written. " + ("Next: " if feeds else "Set `feeds` or `watch` in it, and then do: ") + serve)


def settings(
    prefix: Annotated[str, typer.Argument(metavar="[PREFIX]", help="Only the keys that start so, such as kafka.")] = "",
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print every setting in force, with its meaning and where its value came from."""
    from seafront.settings.listing import settings_in
    from seafront.settings.loading import given_settings
    from storage.errors import one_line

    listed = [each for each in settings_in(settings_from(config, assignments, {})) if each.key.startswith(prefix)]
    if not listed:
        raise typer.BadParameter(f"no setting starts with {prefix!r}", param_hint="PREFIX")
    given, defaults = given_settings(config, assigned(assignments)), _defaults()

    def source(key: str, value: object) -> str:
        sources = sorted({source for name, (source, _) in given.items() if f"{name}.".startswith(f"{key}.")})
        if sources or value == defaults[key]:
            return ", ".join(sources) or "the default"
        return "another setting"

    if as_json:
        rows = {
            each.key: {"value": each.value, "source": source(each.key, each.value), "meaning": each.meaning}
            for each in listed
        }
        typer.echo(json.dumps(rows, indent=2))
        return
    for each in listed:
        value = f"= {each.as_toml}" if each.as_toml else "is not set"
        typer.echo(one_line(f"{each.key} {value}  ({source(each.key, each.value)})") + f"\n    {each.meaning}")


def _defaults() -> dict[str, object]:
    from seafront.settings.listing import settings_in
    from seafront.settings.model import Settings

    return {each.key: each.value for each in settings_in(Settings())}
