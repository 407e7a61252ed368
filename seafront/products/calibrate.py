"""Make gridded cells comparable, whoever retrieved them: sub-skin SST, and its difference from one reference."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from processors.arrays import Field
from processors.geometry.tiles import SST, Box, Patch
from processors.l3u.subskin import as_subskin
from processors.scene import Origin
from storage.readers.reference import Analysis, nearest_analysis, reference_at


def calibrated(
    patches: Iterable[Patch], origin: Origin, *, cool_skin_k: float, reference: Path | None
) -> Iterator[Patch]:
    """A granule's patches as sub-skin SST, with `dt_analysis` measured from the `reference` wherever that reaches."""
    analysis = nearest_analysis(reference, origin.start) if reference else None
    for patch in patches:
        subskin = as_subskin(patch, cool_skin_k) if origin.sst_kind == "skin" else patch
        yield _measured_from(analysis, subskin) if analysis else subskin


def reference_on(box: Box, analysis: Analysis) -> Field:
    """An analysis on the cells of a box, with NaN where it does not reach."""
    lon, lat = np.meshgrid(box.lon, box.lat)
    return reference_at(lat, lon, analysis)


def _measured_from(analysis: Analysis, patch: Patch) -> Patch:
    anomaly = patch.layers[SST] - reference_on(patch.box, analysis)
    anomaly = np.where(np.isnan(anomaly), patch.layers.get("dt_analysis", anomaly), anomaly)
    return Patch(patch.box, {**patch.layers, "dt_analysis": anomaly})
