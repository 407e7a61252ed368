"""GHRSST GDS 2 files on the 0.02 degree grid, written tile by tile."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

from processors.geometry.tiles import GLOBE, Box, Patch, enclosing
from processors.l3s.night import Night
from processors.scene import Origin
from storage.netcdf.chunk_writing import writing_images
from storage.netcdf.definitions import create, define, define_positions, define_time
from storage.netcdf.variables import L3S_VARIABLES, L3U_VARIABLES, Spec
from storage.writers.discovery import discovery_attributes, extent_attributes, gds_attributes
from storage.writers.provenance import Attribution, Provenance

_DESCRIPTIONS = {
    "L3U": {
        "title": "Sea surface temperature of one granule on a 0.02 degree grid",
        "summary": "Clear-sky SST, gridded with bilateral weights.",
        "references": "Gladkova, Kihai, Ignatov, Shahriar and Petrenko (2015), Remote Sensing of Environment 160",
    },
    "L3S": {
        "title": "Super-collated sea surface temperature on a 0.02 degree grid",
        "summary": "Looks from several satellites, merged by an SSIM-weighted pyramid. Gaps are not filled.",
        "references": "Gladkova, Ignatov, Pennybacker and Kihai, Towards High-Resolution Multi-Sensor "
        "Gridded ACSPO L3S SST Product",
    },
}


@dataclass(frozen=True)
class L3Header:
    """Everything in an L3U or L3S file but its cells."""

    level: Literal["L3U", "L3S"]
    reference_time: datetime
    origins: Sequence[Origin]
    provenance: Provenance
    extra: Mapping[str, Any] = field(default_factory=dict)

    @property
    def variables(self) -> Mapping[str, Spec]:
        return L3U_VARIABLES if self.level == "L3U" else L3S_VARIABLES

    def attributes(self) -> dict[str, Any]:
        """The global attributes that do not depend on the file's extent."""
        described = discovery_attributes(
            **_DESCRIPTIONS[self.level], level=self.level, origins=self.origins, provenance=self.provenance
        )
        return described | gds_attributes(self.provenance)


def night_file_name(night: Night, attribution: Attribution) -> str:
    """The GHRSST name of a night's L3S file."""
    segregator = "night" if night.part == "all" else night.part
    return f"{night.morning:%Y%m%d}000000-{attribution.rdac}-L3S_GHRSST-SSTsubskin-LEO-{segregator}-v02.1-fv01.0.nc"


def write_l3(
    path: Path, header: L3Header, boxes: Sequence[Box], patches: Iterable[Patch], *, whole_globe: bool = False
) -> Box:
    """Write patches as one L3 file, cropped to them, and return the file's box.

    `boxes` says beforehand where the patches lie, so that they can be read one at a time. With no data the file holds
    one empty cell.
    """
    extent = GLOBE if whole_globe else box_around(boxes)
    with create(path) as dataset:
        define_time(dataset, [header.reference_time])
        dimensions = ("time", *define_positions(dataset, extent.lat, extent.lon))
        dataset.createVariable("crs", "i4").setncatts({"grid_mapping_name": "latitude_longitude"})
        for name, spec in header.variables.items():
            define(dataset, name, spec, dimensions).grid_mapping = "crs"
        dataset.setncatts(
            header.attributes()
            | extent_attributes(extent.lat, extent.lon)
            | (_data_cutout(boxes) if whole_globe else {})
            | dict(header.extra)
        )
    with writing_images(path) as images:
        for patch in patches:
            for target, source in extent.overlaps(patch.box):
                for name, layer in patch.layers.items():
                    if np.isfinite(layer[source]).any():
                        images.write(name, target, header.variables[name].pack(layer[source]).__getitem__)
    return extent


def box_around(boxes: Sequence[Box]) -> Box:
    """The cells of a cropped file: the box around its patches, or one cell if it has none."""
    return enclosing(boxes) or Box(GLOBE.rows // 2, GLOBE.columns // 2, 1, 1)


def _data_cutout(boxes: Sequence[Box]) -> dict[str, np.int32]:
    """ACSPO's attributes, which spare a reader the search through the globe."""
    box = enclosing(boxes) or Box(0, 0, 1, 1)
    cutout = {"row_start": box.row, "row_count": box.rows, "col_start": box.column, "col_count": box.columns}
    return {name: np.int32(value) for name, value in cutout.items()}
