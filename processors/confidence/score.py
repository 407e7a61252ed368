"""Score each pixel of a swath with a trained model."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.special import expit

from processors.arrays import Field, as_field
from processors.confidence.features import Pixels, map_feature_strips
from processors.confidence.model import Expert, Model
from processors.confidence.similarity import detrended, similarity
from processors.geometry.bowtie import scan_order
from processors.kernels.compiled import kernel
from processors.scene import Swath

# By the sine of the sun's elevation, where each expert that uses 3.7 microns starts to count and where it
# counts in full. In between, sunlight cancels that band's signal, so the terminator is crossed without it.
SUN_RAMPS = {"night": (0.0, -0.12), "day": (0.1, 0.3)}


def clear_sky_confidence(swath: Swath, model: Model, *, baseline: bool = False) -> Field:
    """The confidence, from 0 to 1, that each pixel of a swath is clear.

    It is NaN over land and ice, and where there is no SST or no expert for the pixel's bands. With `baseline`, the
    logistic regression scores in place of the experts.

    This hand-made model takes anything far below the reference SST for cloud. The columns are cloud, sea and land:

    >>> from datetime import UTC, datetime
    >>> from processors.confidence.model import Components
    >>> from processors.scene import Origin
    >>> clear, cloud = (Components(np.array([[k, 0, 0, 0]]), np.eye(4)[None, :1], np.zeros(1)) for k in (0, -4))
    >>> expert = Expert(np.zeros((4, 2)), clear, cloud, similarities=np.array([-4, 4]), confidences=np.array([0, 1]))
    >>> sst, night = np.float32([[282, 282, 290, 290, 290]] * 3), datetime(2025, 6, 15, tzinfo=UTC)
    >>> y, x = np.indices(sst.shape, np.float32)
    >>> swath = Swath(
    ...     origin=Origin("MetOpB", "AVHRR", "L2P", night, night), quantity="sst", values=sst,
    ...     lat=y / 100, lon=x / 100, clear=None, land_or_ice=x == 4, reference=np.full_like(sst, 290),
    ... )
    >>> print(clear_sky_confidence(swath, Model({"sst_only": expert}, np.zeros((2, 2)), simulated=True)))
    [[ 0.  0.  1.  1. nan]
     [ 0.  0.  1.  1. nan]
     [ 0.  0.  1.  1. nan]]
    """
    order, result = scan_order(swath).without_distances(), np.empty(swath.values.shape, np.float32)

    def score(rows: slice, pixels: Pixels) -> None:
        scores = logistic(pixels, model.baseline) if baseline else confidence(pixels, model.experts)
        result[rows] = scores.reshape(-1, swath.values.shape[-1])

    map_feature_strips(swath, order, score)
    return order.unsort(result)


def confidence(pixels: Pixels, experts: Mapping[str, Expert]) -> Field:
    """Score pixels with the experts that suit their bands and their sun."""
    return blended(pixels, {name: partial(expert_confidence, expert) for name, expert in experts.items()})


def blended(pixels: Pixels, scorers: Mapping[str, Callable[[Pixels], Field]]) -> Field:
    """Blend the experts' scores: those with the most bands count first, and the others take the share that is left.

    Each expert is asked only if some pixel needs it.
    """
    total, remaining = np.zeros_like(pixels.sun), as_field(np.isfinite(pixels.inputs[0]))
    for name in ("night", "day", "split_window", "sst_only"):
        share = sun_share(name, pixels.sun) * remaining
        if name in scorers and share.any():
            scores = scorers[name](pixels)
            share *= scores == scores
            total += share * np.fmax(scores, 0)
            remaining -= share
    with np.errstate(invalid="ignore"):
        return as_field(total / (np.isfinite(pixels.inputs[0]) - remaining))


def sun_share(expert: str, sun: Field) -> Field:
    """An expert's weight, from 0 to 1, at each sine of the sun's elevation."""
    if expert not in SUN_RAMPS:
        return np.ones_like(sun)
    none, full = SUN_RAMPS[expert]
    return as_field(np.fmin(np.fmax((sun - np.float32(none)) / np.float32(full - none), 0), 1))


def expert_confidence(expert: Expert, pixels: Pixels) -> Field:
    """One expert's calibrated confidence that each pixel is clear."""
    return calibrated(similarity(detrended(pixels, expert.trend), expert.clear, expert.cloud), expert)


def calibrated(similarities: Field, expert: Expert) -> Field:
    """Turn similarities into confidences, by the expert's calibration curve."""
    return _interpolated(similarities, as_field(expert.similarities), as_field(expert.confidences))


def logistic(pixels: Pixels, weights: Field) -> Field:
    """Score pixels with the baseline: one logistic regression for night, and one for day."""
    inputs = pixels.inputs[: weights.shape[1] - 1].astype(float)
    night, day = weights[:, :-1] @ inputs + weights[:, -1:]
    return as_field(expit(np.where(pixels.sun < 0, night, day)))


@kernel
def _interpolated(values: Field, knots: Field, heights: Field) -> Field:
    """`np.interp` as a sum of ramps, which has no search and so no branch."""
    result = np.full(len(values), heights[0], np.float32)
    for start in range(0, len(values), 2048):
        given, found = values[start : start + 2048], result[start : start + 2048]
        for knot in range(len(knots) - 1):
            low, width, rise = knots[knot], knots[knot + 1] - knots[knot], heights[knot + 1] - heights[knot]
            slope = rise / width
            for i in range(len(given)):
                step = (given[i] - low) * slope
                found[i] += np.float32(0) if step < 0 else rise if step > rise else step
    return result
