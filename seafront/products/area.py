"""Keep a granule to the user's area: read only the part over it, and put what is made of it on the area's grid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from processors.arrays import Field
from processors.geometry.coverage import Spans, grid_spans, swath_spans
from processors.geometry.regions import Area
from processors.geometry.sphere import wrap_degrees
from processors.geometry.tiles import CELL_DEGREES, Patch
from seafront.settings.model import Settings
from storage.inputs.fetch import OutsideAreaError
from storage.readers.cutouts import Block, Cutout, spans_globe
from storage.readers.file_source import FileSource
from storage.readers.granules import granules_in
from storage.readers.source import Source
from storage.writers.discovery import extent_attributes

SWATH_MARGIN_PX = 384
"""As far as restoral looks for clear sea, and as wide at nadir as the composite's halo."""
_FRONTS_MARGIN_PX = 64
_GRID_MARGIN_CELLS = 24
_BAND_ROWS = 1000
_OF_THE_WHOLE = (
    "row_start", "row_count", "col_start", "col_count",
    *(f"geospatial_{line}_scanline_{end}_fov_{axis}"
      for line in ("first", "last") for end in ("first", "last") for axis in ("lat", "lon")),
)  # fmt: skip


def over_area(source: FileSource, settings: Settings) -> FileSource:
    """The part of a source that lies over the area, with the margin that the algorithms need.

    With no area, that is all of it, as it is where each time has other positions. One that misses the area raises
    `OutsideAreaError`.
    """
    cutout = _cutout_over(source, settings.area, settings) if settings.area and not source.layout.moves else None
    if cutout is None or cutout == Cutout.whole(source.shape):
        return source
    return source.part(cutout, _attributes(source, cutout))


def granules_over_area(source: FileSource, settings: Settings) -> Iterator[FileSource]:
    """Yield the granules of a source that `over_area` gave. Those with positions of their own are each cut here."""
    outside = []
    for granule in granules_in(source):
        try:
            part = over_area(granule, settings) if source.layout.moves else granule
        except OutsideAreaError as error:
            outside.append(error)
        else:
            yield part
    if len(outside) == source.steps:
        raise outside[0]


def in_area(patches: Iterable[Patch], area: Area | None, *, halo_cells: int = 0) -> Iterator[Patch]:
    """Yield the cells of each patch that lie in an area or its halo."""
    for patch in patches:
        if area is None:
            yield patch
        elif (box := area.box.grown(halo_cells).within(patch.box)) and (part := patch.on(box).trimmed()):
            yield part


@dataclass(frozen=True)
class ProductExtent:
    """The pixels of a source on which a product of it is written. Its margin is read, and not written."""

    source: Source
    lat: Field
    lon: Field
    spans: Spans | None = None
    """Of the source's extent. None for all of it."""
    corner: tuple[int, int] = (0, 0)
    """Where those begin in the product."""

    @classmethod
    def of(cls, source: Source, area: Area | None) -> Self:
        """A grid's cells in the area, which fill out the area's own grid if they are its cells.

        A swath keeps its shape, but only its pixels around the area are worked on.
        """
        lat, lon = source.positions(source.extent)
        if area and source.is_swath:
            rows_per_scan = source.origin().instrument.rows_per_scan
            return cls(
                source,
                lat,
                lon,
                swath_spans(lat, lon, area.bounds, margin_px=_FRONTS_MARGIN_PX, rows_per_scan=rows_per_scan),
            )
        spans = grid_spans(lat, lon, area.bounds, wraps=False) if area else None
        if area is None or spans is None:
            return cls(source, lat, lon)
        lat, lon = lat[spans[0].start : spans[0].stop], lon[spans[1].start : spans[1].stop]
        row, column = _place_on(area.box.lat, lat), _place_on(area.box.lon, lon)
        if row is None or column is None or source.is_filled_field:
            return cls(source, lat, lon, spans)
        return cls(source, area.box.lat, area.box.lon, spans, (row, column))

    def blocks(self, step: int, *, halo: int) -> Iterator[Block]:
        blocks = list(self.source.blocks(step, halo=halo))
        if self.source.is_swath and self.spans and len(blocks) == 1:
            rows, columns = (slice(span.start, span.stop) for span in self.spans)
            yield Block(Cutout(*self.spans, step), np.s_[:, :], (rows, columns))
            return
        for block in blocks:
            if self.spans is None or self.source.is_swath:
                yield block
                continue
            core, place = [], []
            for inner, placed, span, corner in zip(block.core, block.place, self.spans, self.corner, strict=True):
                first, last = max(placed.start or 0, span.start), min(placed.stop or span.stop, span.stop)
                shift = (inner.start or 0) - (placed.start or 0)
                core.append(slice(first + shift, last + shift))
                place.append(slice(first - span.start + corner, last - span.start + corner))
            if all(part.start < part.stop for part in core):
                yield replace(block, core=(core[0], core[1]), place=(place[0], place[1]))


def _cutout_over(source: Source, area: Area, settings: Settings) -> Cutout:
    lat, lon = source.positions(Cutout.whole(source.shape))
    spans = None
    if source.is_swath:
        rows_per_scan = source.origin().instrument.rows_per_scan
        spans = swath_spans(lat, lon, area.bounds, margin_px=SWATH_MARGIN_PX, rows_per_scan=rows_per_scan)
    elif inside := grid_spans(lat, lon, area.bounds, wraps=spans_globe(lon)):
        # A granule on a global grid reaches every area by its axes.
        if spans_globe(lon) and not _has_data(source, *inside):
            raise OutsideAreaError(source.name, f"has no data in the area {area}")
        halo_degrees = settings.collate.halo_cells * CELL_DEGREES
        spans = grid_spans(
            lat, lon, area.bounds, wraps=spans_globe(lon), margin_degrees=halo_degrees, margin_cells=_GRID_MARGIN_CELLS
        )
    if spans is None:
        raise OutsideAreaError(source.name, f"lies outside the area {area}")
    return Cutout(*spans)


def _has_data(source: Source, rows: range, columns: range) -> bool:
    return any(
        np.isfinite(source.read(source.variable, Cutout(rows[top : top + _BAND_ROWS], columns, step))).any()
        for step in range(source.steps)
        for top in range(0, len(rows), _BAND_ROWS)
    )


def _attributes(source: Source, cutout: Cutout) -> dict[str, Any]:
    """The global attributes that change with the cut."""
    (rows, columns), (height, width) = (cutout.rows, cutout.columns), source.shape
    lat, lon = source.positions(Cutout.whole(source.shape) if source.is_swath else cutout)
    if source.is_swath:
        lat, lon = (image[rows.start : rows.stop, columns.start : columns.stop] for image in (lat, lon))
    cut = f"{len(rows)} x {len(columns)} from row {rows.start}, column {columns.start % width} of {height} x {width}"
    return dict.fromkeys(_OF_THE_WHOLE) | extent_attributes(lat, lon) | {"seafront_cut": cut}


def _place_on(own: Field, axis: Field) -> int | None:
    """Where an axis begins along one of the area's own, or None if it is no run of that."""
    first = int(np.argmin(np.abs(wrap_degrees(own - axis[0]))))
    run = own[first : first + len(axis)]
    return first if len(run) == len(axis) and np.abs(wrap_degrees(run - axis)).max() < CELL_DEGREES / 20 else None
