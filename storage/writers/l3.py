"""GHRSST GDS 2 files on the 0.02 degree grid, written tile by tile."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import GLOBE, Box, Patch, enclosing
from processors.l3s.night import Night
from processors.l3s.sources import SOURCES, own_layer, platforms_with_layers
from processors.scene import Origin
from storage.netcdf.chunk_writing import writing_images
from storage.netcdf.definitions import create
from storage.netcdf.variables import L3S_VARIABLES, L3U_VARIABLES, Spec
from storage.writers.discovery import discovery_attributes, extent_attributes, gds_attributes
from storage.writers.grid_file import define_grid
from storage.writers.provenance import Attribution, Provenance
from storage.writers.sources import SourceBits

_DESCRIPTIONS = {
    "L3U": {
        "title": "Sea surface temperature of one granule on a 0.02 degree grid",
        "summary": "Clear-sky SST, gridded with bilateral weights.",
        "references": "Gladkova, Kihai, Ignatov, Shahriar and Petrenko (2015), Remote Sensing of Environment 160",
    },
    "L3S": {
        "title": "Super-collated sea surface temperature on a 0.02 degree grid",
        "summary": "Looks from several satellites, merged by a pyramid. Gaps are not filled.",
        "references": "Gladkova, Ignatov, Pennybacker and Kihai, Towards High-Resolution Multi-Sensor "
        "Gridded ACSPO L3S SST Product",
    },
}
_CONVERSIONS = {
    "skin": "skin, raised to sub-skin by skin_adjustment",
    "subskin": "sub-skin",
    "depth": "at depth, taken as sub-skin unchanged",
    "foundation": "foundation, taken as sub-skin unchanged",
    "unknown": "not stated, taken as sub-skin unchanged",
}


@dataclass(frozen=True)
class L3Header:
    """Everything in an L3U or L3S file but its cells."""

    level: Literal["L3U", "L3S"]
    reference_time: datetime
    origins: Sequence[Origin]
    provenance: Provenance
    extra: Mapping[str, Any] = field(default_factory=dict)
    """Global attributes, which add to the usual ones or replace them."""
    own_variables: Mapping[str, Spec] | None = None
    """The file's variables, if they are not just those of its level."""

    @property
    def variables(self) -> Mapping[str, Spec]:
        """The file's variables, with a bit for each of its platforms."""
        variables = self.own_variables or (L3U_VARIABLES if self.level == "L3U" else L3S_VARIABLES)
        return {**variables, **self.source_bits.variables} if SOURCES in variables else variables

    @property
    def source_bits(self) -> SourceBits:
        """The bits that its platforms have in `source_of_sst`."""
        return SourceBits(origin.platform for origin in self.origins)

    def attributes(self) -> dict[str, Any]:
        """The global attributes that do not depend on the file's extent."""
        described = discovery_attributes(
            **_DESCRIPTIONS[self.level], level=self.level, origins=self.origins, provenance=self.provenance
        )
        inputs = sorted({f"{each.platform} {each.sensor}: {_CONVERSIONS[each.sst_kind]}" for each in self.origins})
        return described | gds_attributes(self.provenance) | {"seafront_input_sst": "; ".join(inputs)}


def night_file_name(night: Night, attribution: Attribution) -> str:
    """The GHRSST name of a night's L3S file."""
    segregator = "night" if night.part == "all" else night.part
    return f"{night.morning:%Y%m%d}000000-{attribution.rdac}-L3S_GHRSST-SSTsubskin-LEO-{segregator}-v02.1-fv01.0.nc"


def write_l3(
    path: Path,
    header: L3Header,
    boxes: Sequence[Box],
    patches: Iterable[Patch],
    *,
    whole_globe: bool = False,
    area: Box | None = None,
) -> Box:
    """Write patches as one L3 file, cropped to them or covering exactly the `area`, and return the file's box.

    `boxes` says beforehand where the patches lie, so that they can be read one at a time. With no data the file holds
    one empty cell.
    """
    extent, variables = GLOBE if whole_globe else area or box_around(boxes), header.variables
    data = enclosing(boxes, cross_date_line=True)
    with create(path) as dataset:
        define_grid(dataset, [header.reference_time], Axes(extent.lat, extent.lon), variables)
        dataset.setncatts(
            header.attributes()
            | extent_attributes(extent.lat, extent.lon, data=bounds_of_box(data) if data else None)
            | (_data_cutout(boxes) if whole_globe else {})
            | dict(header.extra)
        )
    with writing_images(path) as images:
        for patch in patches:
            for name, packed in _packed(patch.layers, header):
                for target, source in extent.overlaps(patch.box):
                    images.write(name, target, packed[source].__getitem__)
    return extent


def _packed(layers: Mapping[str, Field], header: L3Header) -> Iterator[tuple[str, NDArray[Any]]]:
    """The stored values of each layer that has any."""
    variables, of_sources = header.variables, {SOURCES, *map(own_layer, platforms_with_layers(layers))}
    for name, layer in layers.items():
        if name not in of_sources and np.isfinite(layer).any():
            yield name, variables[name].pack(layer)
    if SOURCES in layers:
        yield from header.source_bits.packed(layers)


def box_around(boxes: Sequence[Box]) -> Box:
    """The cells of a cropped file: the box around its patches, or one cell if it has none."""
    return enclosing(boxes) or Box(GLOBE.rows // 2, GLOBE.columns // 2, 1, 1)


def _data_cutout(boxes: Sequence[Box]) -> dict[str, np.int32]:
    """ACSPO's attributes, which spare a reader the search through the globe."""
    box = enclosing(boxes) or Box(0, 0, 1, 1)
    cutout = {"row_start": box.row, "row_count": box.rows, "col_start": box.column, "col_count": box.columns}
    return {name: np.int32(value) for name, value in cutout.items()}
