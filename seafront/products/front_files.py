"""Make the fronts file and its lines."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Literal

import numpy as np

from processors.boasnra.detect import Fronts, detect_fronts
from processors.boasnra.diagnostics import combined
from processors.estimates import AGE, ESTIMATE, ESTIMATE_ERROR, FILL_ERROR, FILLED
from processors.features.front import Front
from processors.l3s.front_layers import FRONT_HALO_CELLS
from processors.l3s.night import crosses_date_line
from processors.quality import RESTORAL_LAYERS, RESTORED_FRACTION
from processors.scene import Scene
from seafront.products.area import ProductExtent
from seafront.products.masked import screened
from seafront.settings.model import Settings
from storage.maps.coastlines import near_land
from storage.netcdf.variables import EXPONENT, FILL_VARIABLES, INFERRED, LATEST_VARIABLES, UNCONFIRMED
from storage.readers.cutouts import Block, Cutout, spans_globe
from storage.readers.source import Source
from storage.writers.front_lines import write_front_lines
from storage.writers.fronts import FrontsWriter
from storage.writers.held import HeldProduct

Method = Literal["boasnra", "mmf"]

# What says how far a filled field or a latest view can be trusted.
_CARRIED = {
    FILL_ERROR: FILL_VARIABLES[FILL_ERROR],
    **{name: LATEST_VARIABLES[name] for name in (AGE, ESTIMATE_ERROR)},
}
# The images that only some fronts files have, each with its field of `Fronts`.
_FOUND = {
    FILLED: (INFERRED, "filled"),
    "unconfirmed": (UNCONFIRMED, "unconfirmed"),
    "singularity_exponent": (EXPONENT, "exponents"),
}
# A composite has many of each, where an origin has one.
_OF_A_COMPOSITE = ("platform", "sensor", "instrument", "night", "time_coverage_start", "time_coverage_end")


def find_fronts(
    source: Source,
    output: Path | HeldProduct,
    lines_output: Path | None,
    settings: Settings,
    *,
    method: Method = "boasnra",
) -> dict[str, float]:
    """Write a source's fronts file and, if asked, its lines. Return the diagnostics, which are in the file too."""
    origins = source.origins()
    provenance = settings.provenance([Path(source.name).name], "read", "fronts", *(["mmf"] * (method == "mmf")))
    carried = {name: spec for name, spec in _CARRIED.items() if source.has(name)}
    is_filled = source.is_filled_field
    added = carried | {name: spec for name, (spec, _) in _FOUND.items() if _gives(name, source, method, settings)}
    writer = FrontsWriter(output, source.quantity, origins, added, of_a_night=bool(source.attribute("night")))
    lines: list[Front] = []
    parts, extent = [], ProductExtent.of(source, settings.area)
    with writer.blocks(extent.lat, extent.lon, of_an_area=settings.area is not None) as write:
        for step in range(len(origins)):
            for block in _blocks(extent, step, settings):
                fronts = _detected(_scene(source, block.cutout, settings), block.core, method, settings)
                if np.isfinite(fronts.filtered).any():
                    extras = {name: source.read(name, block.cutout)[block.core] for name in carried}
                    extras |= {name: attrgetter(field)(fronts) for name, (_, field) in _FOUND.items() if name in added}
                    write(step, block.place, fronts, extras)
                lines += fronts.lines
                parts.append(fronts.diagnostics)
    diagnostics = combined(parts) | {"front_lines": len(lines)}
    if source.positions_dropped:
        diagnostics["positions_dropped"] = source.positions_dropped
    if FILLED in added:
        diagnostics["inferred_lines"] = sum(line.inferred_share > 0 for line in lines)
    of_the_fill = {
        f"seafront_fill_{name}": source.attribute(f"seafront_{name}") for name in ("inputs", "parameters") if is_filled
    }
    described = composite_attributes(source) | of_the_fill | source.noted() | {"seafront_method": method}
    writer.describe(provenance, diagnostics | described)
    if lines_output:
        write_front_lines(lines_output, lines, source.quantity, provenance.attributes())
    return diagnostics


def composite_attributes(source: Source) -> dict[str, str]:
    """The global attributes that a product of a composite carries over from it."""
    names = _OF_A_COMPOSITE if source.origin().level == "L3S" or source.is_filled_field else ()
    return {name: text for name in names if (text := source.attribute(name))}


def _blocks(extent: ProductExtent, step: int, settings: Settings) -> Iterator[Block]:
    """The blocks to search. A night's two sides of the date line are a day apart, unless its area crosses the line."""
    source = extent.source
    is_cut = source.attribute("night") and not source.is_swath
    # The file of such an area has just its columns, but a filled region has just its own in any store.
    is_cut = is_cut and (spans_globe(source.positions(Cutout.whole(source.shape))[1]) or source.is_filled_field)
    for block in extent.blocks(step, halo=FRONT_HALO_CELLS):
        if is_cut and not crosses_date_line(settings.area.box if settings.area else None):
            yield from block.cut_at_date_line(source.positions(block.cutout)[1])
        else:
            yield block


def _scene(source: Source, cutout: Cutout, settings: Settings) -> Scene:
    """The field to search. Of a latest view that is its estimate, because its measurements have seams."""
    scene = source.scene(
        cutout, layers=(*RESTORAL_LAYERS, *([] if source.is_swath else ["sst_dtime"])), with_reference=False
    )
    if source.is_latest_view and settings.read.variable is None:
        return replace(scene, values=source.read(ESTIMATE, cutout), clear=None)
    return screened(scene, settings, source.notes)


def _gives(name: str, source: Source, method: Method, settings: Settings) -> bool:
    """Whether a source's fronts file has one of the images in `_FOUND`."""
    if name == FILLED:
        return settings.fronts.bridges(source.quantity) or source.has(FILLED)
    if name == "unconfirmed":
        return source.has("spt_restored") or source.has(RESTORED_FRACTION)
    return method == "mmf"


def _detected(scene: Scene, core: tuple[slice, slice], method: Method, settings: Settings) -> Fronts:
    if method == "mmf":
        from processors.mmf.detect import detect_singular_fronts

        return detect_singular_fronts(scene, settings.fronts, settings.mmf, core=core, coast=near_land)
    return detect_fronts(scene, settings.fronts, core=core, coast=near_land)
