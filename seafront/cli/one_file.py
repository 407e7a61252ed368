"""Commands that turn files into one product, with no service."""

from enum import StrEnum
from typing import Annotated

import typer

from seafront.cli.one_job import report_and_exit, settings_for_one_job
from seafront.cli.options import AreaOption, Config, Granule, ModelFile, Output, Png, Reference, Region, Set
from seafront.cli.under_cloud import HistoryOption, MoreHistory, PastOnly, history_paths

WholeGlobe = Annotated[
    bool, typer.Option("--global", help="Write the whole 9000 x 18000 grid, not only the part with data.")
]


class Method(StrEnum):
    BOASNRA = "boasnra"
    MMF = "mmf"


def mask(
    granule: Granule, output: Output, reference: Reference = None, model: ModelFile = None, png: Png = False,
    area: AreaOption = None, region: Region = None, config: Config = None, assignments: Set = None,
) -> None:  # fmt: skip
    """Restore the sea that a swath's cloud mask threw away."""
    settings = settings_for_one_job(
        config, assignments, {"reference": reference, "model": model, "area": area, "maps.region": region}
    )
    from seafront import api
    from storage.store.facts import Masking

    typer.echo(f"{output}: {Masking(**api.mask(granule, output, settings=settings, png=png)).summary()}")


def fronts(
    granule: Granule,
    output: Output,
    more: MoreHistory = None,
    variable: Annotated[str | None, typer.Option("--var", metavar="NAME", help="The variable to read.")] = None,
    snra: Annotated[
        bool | None, typer.Option("--snra/--no-snra", help="Stripe reduction; by default, for swaths only.")
    ] = None,
    snra_rows: Annotated[int | None, typer.Option(help="Height of the stripe filter's window.")] = None,
    method: Annotated[Method, typer.Option(help="How fronts are found.")] = Method.BOASNRA,
    catalog: HistoryOption = None,
    past_only: PastOnly = False,
    lines: Annotated[
        bool, typer.Option("--lines/--no-lines", help="Write front lines as GeoJSON beside the output.")
    ] = True,
    reference: Reference = None,
    png: Png = False,
    area: AreaOption = None,
    region: Region = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Find the SST or chlorophyll fronts of a swath or grid."""
    flags = {
        "read.variable": variable,
        "fronts.snra": snra,
        "fronts.snra_rows": snra_rows,
        "fill.past_only": past_only or None,
    }
    settings = settings_for_one_job(
        config, assignments, flags | {"reference": reference, "area": area, "maps.region": region}
    )
    from seafront import api
    from storage.store.facts import fronts_summary

    history = history_paths(catalog, more)
    result = api.fronts(granule, output, settings=settings, png=png, lines=lines, method=method.value, catalog=history)
    report_and_exit(output, fronts_summary(result), result.get("failed", []))


def grid(
    granule: Granule, output: Output, whole_globe: WholeGlobe = False, reference: Reference = None, png: Png = False,
    area: AreaOption = None, region: Region = None, config: Config = None, assignments: Set = None,
) -> None:  # fmt: skip
    """Put a granule's clear SST on the 0.02 degree grid (L3U)."""
    flags = {"nights.whole_globe": whole_globe or None, "reference": reference, "area": area, "maps.region": region}
    settings = settings_for_one_job(config, assignments, flags)
    from seafront import api
    from storage.store.facts import cells_summary

    typer.echo(f"{output}: {cells_summary(api.grid(granule, output, settings=settings, png=png)['cells'])}")


def collate(
    granules: Annotated[list[str], typer.Argument(metavar="IN...", help="L3U or L2P files, or folders of them.")],
    output: Output,
    night: Annotated[str | None, typer.Option(metavar="DATE", help="Use only the cells of this night.")] = None,
    last_night: Annotated[
        str | None, typer.Option(metavar="L3S", help="The composite of the night before, to tell fog from cold water.")
    ] = None,
    whole_globe: WholeGlobe = False,
    reference: Reference = None,
    png: Png = False,
    area: AreaOption = None,
    region: Region = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Merge several looks into one composite (L3S)."""
    flags = {"nights.whole_globe": whole_globe or None, "reference": reference, "area": area, "maps.region": region}
    settings = settings_for_one_job(config, assignments, flags)
    from processors.l3s.night import Night
    from seafront import api
    from storage.inputs.locations import expand_inputs
    from storage.store.facts import cells_summary, verdicts_summary

    try:
        name = night and Night.named(night).name
    except ValueError:
        raise typer.BadParameter(f"{night!r} is not a night such as 2026-04-23", param_hint="--night") from None
    result = api.collate(expand_inputs(granules), output, night=name, last_night=last_night, settings=settings, png=png)
    outside = f"; {result['outside']} outside the area" if "outside" in result else ""
    summary = cells_summary(result["cells"]) + verdicts_summary(result["restorals"]) + outside
    report_and_exit(output, summary, result["failed"])
