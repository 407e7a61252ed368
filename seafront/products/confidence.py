"""Score a swath with whatever bands it has, or say why not."""

from dataclasses import replace

import numpy as np

from processors.arrays import Field
from processors.confidence.model import BANDS, EXPERT_BANDS, Model
from processors.confidence.parameters import ConfidenceParameters
from processors.confidence.score import clear_sky_confidence
from processors.scene import Swath
from storage.store.status import DONE, Status


def scored(swath: Swath, model: Model, parameters: ConfidenceParameters) -> tuple[Field | None, Status]:
    """Each pixel's confidence, or None if there can be none, and the status of the scoring."""
    if swath.sensor.microwave:
        return None, Status("impossible", "a microwave sensor sees through cloud")
    # Some producers define a band and leave it all fill.
    present = {band for band in model.bands if band in swath.layers and np.isfinite(swath.layers[band][::3]).any()}
    missing = ", ".join(band for band in model.bands if band not in present)
    needs = (
        [BANDS[: model.baseline.shape[1] - 2]]
        if parameters.use_baseline
        else map(EXPERT_BANDS.__getitem__, model.experts)
    )
    used = max((bands for bands in needs if present.issuperset(bands)), key=len, default=None)
    if used is None:
        return None, Status("impossible", f"the granule lacks {missing}, and the model cannot do without")
    instead = "fewer bands were" if used else "only its SST was"
    status = Status("partial", f"the granule lacks {missing}, so {instead} used") if missing else DONE
    if model.simulated and not swath.origin.simulated:
        status = replace(status, caveat="the model was trained on simulated data, and may not fit this")
    return clear_sky_confidence(swath, model, baseline=parameters.use_baseline), status
