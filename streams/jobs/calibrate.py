"""Make gridded cells comparable, whoever retrieved them: sub-skin SST, and its difference from one reference."""

from pathlib import Path

import numpy as np

from processors.geometry.tiles import SST, Patch
from processors.l3u.subskin import as_subskin
from processors.scene import Origin, Swath
from storage.readers.reference import nearest_analysis, reference_for


def calibrated(patch: Patch, origin: Origin, *, cool_skin_k: float, reference: Path | None) -> Patch:
    """A patch as sub-skin SST, with `dt_analysis` measured from the `reference` wherever that reaches."""
    if origin.sst_kind == "skin":
        patch = as_subskin(patch, cool_skin_k)
    analysis = nearest_analysis(reference, origin.start) if reference else None
    if analysis is None:
        return patch
    sst, (lon, lat) = patch.layers[SST], np.meshgrid(patch.box.lon, patch.box.lat)
    cells = Swath(
        origin=origin, quantity="sst", values=sst, lat=lat, lon=lon, clear=None, land_or_ice=np.zeros(sst.shape, bool)
    )
    anomaly = sst - reference_for(cells, analysis)
    anomaly = np.where(np.isnan(anomaly), patch.layers.get("dt_analysis", anomaly), anomaly)
    return Patch(patch.box, {**patch.layers, "dt_analysis": anomaly})
