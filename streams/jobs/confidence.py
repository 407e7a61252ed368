"""Score a swath with whatever bands it has, or say why not."""

import numpy as np

from processors.arrays import Field
from processors.confidence.model import BANDS, EXPERT_BANDS, Model
from processors.confidence.parameters import ConfidenceParameters
from processors.confidence.score import clear_sky_confidence
from processors.scene import Swath


def scored(swath: Swath, model: Model, parameters: ConfidenceParameters) -> tuple[Field | None, str]:
    """The note starts with `done`, `partial` or `impossible`."""
    if swath.sensor.microwave:
        return None, "impossible: a microwave sensor sees through cloud"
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
        return None, f"impossible: the granule lacks {missing}, and the model cannot do without"
    note = (
        f"partial: the granule lacks {missing}, so {'fewer bands were' if used else 'only its SST was'} used"
        if missing
        else "done"
    )
    if model.simulated and not swath.origin.simulated:
        note += "; the model was trained on simulated data, and may not fit this"
    return clear_sky_confidence(swath, model, baseline=parameters.use_baseline), note
