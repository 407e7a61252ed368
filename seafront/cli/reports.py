"""Commands that read a store."""

import json
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seafront.cli.options import Config, Json, Region, Set, Store, settings_from, store_of

if TYPE_CHECKING:
    from seafront.queries.selection import Selection
    from seafront.settings.model import Settings

First = Annotated[datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], metavar="DATE", help="The first day.")]
Last = Annotated[datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], metavar="DATE", help="The last day.")]
_ROWS_SHOWN = 12


def status(store: Store = None, as_json: Json = False, config: Config = None, assignments: Set = None) -> None:
    """Show what is done, open, late or failed."""
    settings = settings_from(config, assignments, {"store": store})
    from storage.errors import one_line
    from storage.store.opening import open_store, volume_at
    from streams.monitoring.status import store_status

    report = store_status(open_store(volume_at(store_of(settings))), settings.nights)
    typer.echo(json.dumps(report, indent=2) if as_json else "\n".join(map(one_line, _status_lines(report))))


def restorals(
    store: Store = None,
    region: Region = None,
    first: First = None,
    last: Last = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MAP.png", help="Also draw a map of the restorals.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Tabulate what the SST Pattern Test has restored."""
    settings = settings_from(config, assignments, {"store": store, "maps.region": region})
    from seafront.reports.restorals import count_restorals, count_verdicts

    selection = _selection(settings, first, last)
    result, verdicts = count_restorals(selection, settings.read), count_verdicts(selection)
    if output:
        result.draw(output)
    if as_json:
        report = {"granules": result.granules, "map": output and str(output), **result.table(), "restorals": verdicts}
        typer.echo(json.dumps(report, indent=2))
        return
    typer.echo(f"{result.caption}\n{'':6}{'ocean pixels':>14}{'clear':>10}{'restored':>10}{'gain in clear':>15}")
    for daynight, row in result.table().items():
        ocean, *shares = row.values()
        cells = (
            f"{'-' if share is None else f'{share:.2f}%':>{width}}"
            for share, width in zip(shares, (10, 10, 15), strict=True)
        )
        typer.echo(f"{daynight:6}{ocean:>14,}{''.join(cells)}")
    typer.echo(f"{'evidence':18}{'confirmed':>12}{'refuted':>12}")
    for evidence, counts in verdicts.items():
        typer.echo(f"{evidence.replace('_', ' '):18}{counts['confirmed']:>12,}{counts['refuted']:>12,}")
    if output:
        typer.echo(f"map: {output}")


def _selection(settings: "Settings", first: datetime | None, last: datetime | None) -> "Selection":
    from seafront.queries.selection import Selection, region_of
    from storage.store.opening import open_store, volume_at

    volume = open_store(volume_at(store_of(settings)))
    return Selection(
        volume, region_of(volume, settings), first.date() if first else date.min, last.date() if last else date.max
    )


def _status_lines(report: dict[str, Any]) -> list[str]:
    def counts(name: str) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in report[name].items() if count) or "nothing"

    lines = [
        f"store       {report['store']}",
        f"event time  {report['event_time'] or 'not set'} ({report['feed']})",
        f"done        {counts('done')}",
        f"pending     {counts('pending')}",
    ]
    if days := report["kept_days"]:
        lines.append(f"kept        {len(days)} day(s) of batches, from {days[0]} to {days[-1]}")
    lines += [f"area        {report['area']}"] if report.get("area") else []
    lines += [f"feed        {feed['name']}: {feed['line']}" for feed in report.get("feeds", ())]
    if report["embedded_broker"]:
        lines.insert(1, f"broker      {report['embedded_broker']} (embedded)")
    sections = {
        "nights": [
            f"{n['night']}  {n['state']}, revision {n['revision']}, {n['cells']:,} cells  {n['file']}"
            for n in reversed(report["nights"])
        ],
        "open windows": [f"{w['night']} {w['tile']}  {w['why']}" for w in report["open_windows"]],
        "late": [
            g["granule"]
            + "".join(
                f"  {verb} {night}"
                for verb, key in (("revised", "revised"), ("too late for", "too_late_for"))
                for night in g[key]
            )
            for g in report["late"]
        ],
        "failed": [f"{f['subject']}: {f['cause']} ({f['stage']})" for f in report["failed"]],
        "damaged": report["damaged"],
    }
    for title, rows in sections.items():
        lines += [f"{title} ({len(rows)})", *(f"  {row}" for row in rows[:_ROWS_SHOWN])]
        if len(rows) > _ROWS_SHOWN:
            lines.append(f"  and {len(rows) - _ROWS_SHOWN} more; --json lists all")
    return lines
