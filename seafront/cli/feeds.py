"""The command that lists the presets of feeds, and tries a feed out."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seafront.cli.options import AreaOption, Config, Json, Set, settings_from

if TYPE_CHECKING:
    from seafront.settings.model import Settings
    from storage.inputs.feeds.feed import Feed, Listed

_NEWEST = 5


def feeds(
    check: Annotated[
        str | None, typer.Option("--check", metavar="FEED", help="List a feed's newest files, and try one.")
    ] = None,
    area: AreaOption = None,
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """List the feeds that go by a name, or check that one works."""
    settings = settings_from(config, assignments, {"area": area})
    from storage.inputs.feeds.addresses import parse_feeds

    if check is None:
        rows = _preset_rows(settings)
        typer.echo(json.dumps(rows, indent=2) if as_json else _table(rows))
    elif as_json:
        raise typer.BadParameter("--json goes with the list of presets, and not with --check")
    else:
        results = [_works(feed, settings) for feed in parse_feeds([check], settings.inputs)]
        raise typer.Exit(0 if all(results) else 1)


def _preset_rows(settings: "Settings") -> list[dict[str, Any]]:
    from storage.inputs.earthdata import EarthdataLogin
    from storage.inputs.feeds.addresses import access_of, parse_feeds
    from storage.inputs.feeds.presets import presets

    rows = []
    for name, preset in presets(settings.inputs).items():
        parts = parse_feeds([name], settings.inputs)
        login = next((access.login for access in access_of(parts) if access.login), None)
        rows.append({
            "name": name,
            "login": "Earthdata" if isinstance(login, EarthdataLogin) else "password" if login else "none",
            "restoral": preset.restoral,
            "known": preset.known or "your own",
            "about": preset.about,
            "addresses": [feed.address for feed in parts],
        })  # fmt: skip
    return rows


def _table(rows: list[dict[str, Any]]) -> str:
    from storage.errors import one_line

    titles = {"name": "feed", "login": "login", "restoral": "restoral", "known": "address", "about": ""}
    widths = {key: max(len(row[key]) for row in (titles, *rows)) for key in titles}
    lines = ("  ".join(row[key].ljust(widths[key]) for key in titles).rstrip() for row in (titles, *rows))
    advice = "These addresses have not been tried against the real services. `seafront feeds --check FEED` tries one."
    return "\n".join([*map(one_line, lines), "", advice])


def _works(feed: "Feed", settings: "Settings") -> bool:
    """Print a feed's newest files, and what came of fetching the last."""
    from datetime import UTC, datetime

    from storage.errors import InputError, one_line

    typer.echo(feed.name if feed.name == feed.address else f"{feed.name}: {feed.address}")
    listing = feed.newest(_NEWEST, datetime.now(UTC), settings.area.bounds if settings.area else None)
    files, problems = sorted(listing.files, key=lambda file: file.order)[-_NEWEST:], listing.problems[:3]
    for file in files:
        typer.echo(one_line(f"  {f'{file.time:%Y-%m-%d %H:%M}' if file.time else 'undated':16}  {file.name}"))
    if listing.ignored:
        typer.echo(one_line(f"  ignored {len(listing.ignored)} link(s) out of the feed, such as {listing.ignored[0]}"))
    if listing.no_swaths:
        typer.echo(one_line(f"  using gridded files, because no swaths are served ({listing.no_swaths})"))
    if not (files or problems):
        cause = f" ({listing.not_found.cause})" if listing.not_found else ""
        problems.append(InputError(feed.address, f"lists no recent granules{cause}; check its spelling"))
    # The newest gridded file may only be ahead of its swath.
    last = next((file for file in reversed(files) if not file.swath_may_follow), files[-1] if files else None)
    forms = [form for form in last.forms or [last] if form] if last else []
    for form in forms:
        try:
            typer.echo(one_line(f"  works: {_tried(form, feed, settings)}"))
            break
        except InputError as error:
            if form is forms[-1]:
                problems.append(error)
            else:
                typer.echo(f"  using the gridded file, because the swath cannot be used: {error}")
    for problem in problems:
        typer.echo(f"error: {problem}", err=True)
    return not problems


def _tried(file: "Listed", feed: "Feed", settings: "Settings") -> str:
    """Fetch a file and read it, and say what it is."""
    import numpy as np

    from processors.spt.bands import EVIDENCE_LAYERS
    from seafront.cli.downloads import showing_downloads
    from storage.inputs.fetch import fetched
    from storage.readers.file_source import open_source

    limit = settings.read.max_file_bytes
    with (
        showing_downloads(),
        fetched(file.uri, feed.roots, max_bytes=limit, size=file.size, checksum=file.checksum) as path,
        open_source(path, settings.read, name=file.uri) as source,
    ):
        origin, quantity = source.origin(), "SST" if source.quantity == "sst" else source.quantity
        notes = [
            f"fetched the last, {path.stat().st_size / 1e6:.1f} MB" + (", checksum good" if file.checksum else ""),
            f"{origin.platform} {origin.sensor} {origin.level} {quantity} of {origin.start:%Y-%m-%d %H:%M} UTC",
        ]
        if source.is_swath and source.quantity == "sst":
            scene = source.scene(with_reference=False)
            under_cloud = scene.clear is None or (np.isfinite(scene.values) & ~scene.land_or_ice & ~scene.usable).any()
            notes.append("it allows restoral" if under_cloud else "it holds no SST under cloud, so no restoral")
        elif source.quantity == "sst":
            notes.append("it is gridded, so no restoral")
        if source.quantity == "sst":
            bands = [name for name in EVIDENCE_LAYERS if name != source.variable and source.has(name)]
            notes.append(f"it has bands ({', '.join(bands)})" if bands else "it has no bands, only SST")
    return "; ".join(notes)
