"""Write a composite's tiles as one L3S file, with their fronts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from processors.geometry.tiles import SST, Box, Patch, Tile, mosaic
from processors.l3s.adjustment import ADJUSTED_SST
from seafront.products.reference import reference_name
from seafront.products.tile_fronts import tile_fronts
from seafront.settings.model import Settings
from storage.netcdf.variables import COMPOSITE_FRONT_VARIABLES, L3S_VARIABLES, Spec
from storage.writers.l3 import L3Header, write_l3

ReadTile = Callable[[Tile, Sequence[str]], Patch]
"""Gives at least the named layers of a tile, or all of them if none is named."""


def write_l3s(path: Path, header: L3Header, boxes: Mapping[Tile, Box], read: ReadTile, settings: Settings) -> None:
    """Write the tiles that have cells, one at a time. `boxes` says where the cells of each lie."""

    def sst_as_stored(tile: Tile) -> Patch:
        """Round the SST as the file does, so that the fronts are those that `seafront fronts` finds in it."""
        patch, spec = read(tile, [SST]), L3S_VARIABLES[SST]
        return Patch(patch.box, {SST: spec.unpack(spec.pack(patch.layers[SST]))})

    def sst_in(box: Box) -> Patch:
        return mosaic((sst_as_stored(tile) for tile in box.tiles() if tile in boxes), box)

    def with_fronts() -> Iterator[Patch]:
        origin, is_night = header.origins[0], "night" in header.extra
        for tile, box in boxes.items():
            fronts, _ = tile_fronts(box, sst_in, origin, settings.fronts, is_night=is_night, area=settings.area)
            yield Patch(fronts.box, {**read(tile, ()).on(fronts.box).layers, **fronts.layers})

    provenance = replace(header.provenance, parameters={**header.provenance.parameters, "fronts": settings.fronts})
    header = replace(header, provenance=provenance, own_variables=_variables(reference_name(settings)))
    if any(origin.analysis for origin in header.origins):
        header = _of_an_analysis(header)
    write_l3(
        path,
        header,
        list(boxes.values()),
        with_fronts(),
        whole_globe=settings.nights.whole_globe,
        area=settings.area.box if settings.area else None,
    )


def _of_an_analysis(header: L3Header) -> L3Header:
    """The header of a file whose SST is an estimate, although it has the name and the layout of any other."""
    sst = replace(header.variables[SST], long_name="analysed SST, not observed", content="modelResult")
    described = {
        "title": "Another producer's analysis of the sea surface temperature, on a 0.02 degree grid",
        "summary": "A gap-free estimate, which stands for a night that has no observations in the store.",
    }
    return replace(header, own_variables={**header.variables, SST: sst}, extra={**header.extra, **described})


def _variables(reference: str | None) -> dict[str, Spec]:
    """The file's variables, with the reference named as GDS asks."""
    named = "the SST analysis of each input's dt_analysis"
    if reference:
        named = f"{reference}, and where that does not reach, {named}"
    adjusted = replace(L3S_VARIABLES[ADJUSTED_SST], extra={**L3S_VARIABLES[ADJUSTED_SST].extra, "reference": named})
    return L3S_VARIABLES | {ADJUSTED_SST: adjusted} | COMPOSITE_FRONT_VARIABLES
