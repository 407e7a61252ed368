"""Make gridded cells comparable, whoever retrieved them: sub-skin SST, and its difference from one reference."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from processors.geometry.tiles import SST, Patch
from processors.l3u.subskin import as_subskin
from processors.scene import Origin, Swath
from storage.readers.reference import Analysis, nearest_analysis, reference_for


def calibrated(
    patches: Iterable[Patch], origin: Origin, *, cool_skin_k: float, reference: Path | None
) -> Iterator[Patch]:
    """A granule's patches as sub-skin SST, with `dt_analysis` measured from the `reference` wherever that reaches."""
    analysis = nearest_analysis(reference, origin.start) if reference else None
    for patch in patches:
        subskin = as_subskin(patch, cool_skin_k) if origin.sst_kind == "skin" else patch
        yield _measured_from(analysis, subskin, origin) if analysis else subskin


def _measured_from(analysis: Analysis, patch: Patch, origin: Origin) -> Patch:
    sst, (lon, lat) = patch.layers[SST], np.meshgrid(patch.box.lon, patch.box.lat)
    cells = Swath(
        origin=origin, quantity="sst", values=sst, lat=lat, lon=lon, clear=None, land_or_ice=np.zeros(sst.shape, bool)
    )
    anomaly = sst - reference_for(cells, analysis)
    anomaly = np.where(np.isnan(anomaly), patch.layers.get("dt_analysis", anomaly), anomaly)
    return Patch(patch.box, {**patch.layers, "dt_analysis": anomaly})
