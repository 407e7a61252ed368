"""The command that lists the breaks near a place."""

import json
import re
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import Config, Set, Store, store_of

if TYPE_CHECKING:
    from storage.store.facts import BreakFacts


def breaks(
    near: Annotated[str, typer.Option(metavar="LAT,LON", help='A position, such as 35.8,-75.5 or "35 48 N 75 32 W".')],
    store: Store = None,
    within: Annotated[str, typer.Option(metavar="RANGE", help="In nm, km or mi, which the table then uses.")] = "60nm",
    least_step: Annotated[float, typer.Option(min=0, metavar="K", help="Leave out steps under so many kelvin.")] = 0,
    units: Annotated[str | None, typer.Option(metavar="C|F|K", help="The table's temperatures.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list, in kelvin, Celsius and km.")] = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """List the fronts in reach of a place, the biggest step first, with range and bearing."""
    settings = settings_for_one_job(config, assignments, {"store": store, "export.units": units and units.upper()})
    from seafront.queries.breaks import breaks_in
    from seafront.settings.places import distance, reach_of
    from storage.store.opening import open_store, volume_at

    try:
        reach, (_, unit) = reach_of(near, within), distance(within)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    found = breaks_in(open_store(volume_at(store_of(settings))), reach, least_step, settings)
    if found.at:
        ago = _hours((datetime.now(UTC) - found.at).total_seconds() / 3600)
        typer.echo(f"The view is of {found.at:%Y-%m-%d %H:%M} UTC, {ago} ago.", err=as_json)
    if as_json:
        typer.echo(json.dumps(found.as_json(), indent=2))
    elif found.rows:
        in_minutes = unit == "nm" or bool(re.search(r"\d(?:\s+|\s*[°º:d]\s*)\d.*\d(?:\s+|\s*[°º:d]\s*)\d", near))
        rows = [_row(each, unit, settings.export.units or "C", in_minutes=in_minutes) for each in found.rows]
        widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
        for row in ({name: name for name in widths}, *rows):
            typer.echo("  ".join(row[name].rjust(width) for name, width in widths.items()).rstrip())
    typer.echo(found.summary, err=as_json)


def _row(found: "BreakFacts", unit: str, scale: str, *, in_minutes: bool) -> dict[str, str]:
    from seafront.settings.places import KM_IN

    size, zero, sign = {"C": (1, 0, "°C"), "F": (1.8, 32, "°F"), "K": (1, 273.15, "K")}[scale]
    notes = {
        f"{found.ring_core} ring": found.ring_core,
        "colour change": found.chlorophyll_front,
        "may be fog": found.unconfirmed_share,
    }
    return {
        "step": f"{found.step_k * size:.1f} {sign}",
        "cold to warm": f"{found.cold_c * size + zero:.1f} to {found.warm_c * size + zero:.1f}",
        "range": f"{found.range_km / KM_IN[unit]:.1f} {unit}",
        "bearing": f"{round(found.bearing_deg) % 360:03}°T",
        "nearest point": f"{_degrees(found.lat, 'NS', in_minutes)} {_degrees(found.lon, 'EW', in_minutes)}",
        "water's age": _hours(found.water_age_hours),
        "lasted": f"{found.age_days} d" if found.age_days else "new",
        "inferred": f"{found.inferred_share:.0%}",
        "": ", ".join(note for note, holds in notes.items() if holds),
    }


def _degrees(angle: float, hemispheres: str, in_minutes: bool) -> str:
    """A latitude or a longitude.

    >>> _degrees(-74.9999, "EW", True), _degrees(35.51, "NS", True), _degrees(35.51, "NS", False)
    ("75°00.0'W", "35°30.6'N", '35.510N')
    """
    whole, tenths = divmod(round(abs(angle) * 600), 600)
    return (f"{whole}°{tenths / 10:04.1f}'" if in_minutes else f"{abs(angle):.3f}") + hemispheres[angle < 0]


def _hours(hours: float) -> str:
    return f"{hours:.0f} h" if hours < 100 else f"{hours / 24:.0f} days"
