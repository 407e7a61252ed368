"""First cloud masks that err as producers' masks do.

Every threshold is drawn anew for each scene and wanders across it, the band test is imperfect, and the
mask's reference is not the one that the granule carries.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field, keep_where
from processors.kernels.neighbourhood import box_deviation, box_extreme, box_mean, dilate
from seafront.simulator.sky import CLOUD_K

MaskName = Literal["acspo", "nasa", "held_out", "exact"]

_EXACT_ANOMALY_K = -1.8
_REFERENCE_ERROR_K = 0.35
_ADAPTIVE_WINDOW_PX, _ADAPTIVE_PASSES = 21, 3


@dataclass(frozen=True)
class MaskInputs:
    """What a producer has to make a mask from."""

    sst: Field
    reference: Field
    cooling_k: Field
    """The cooling by the cloud that the producer's bands could see."""
    rng: np.random.Generator

    def wandering(self, low: float, high: float, deviation: float, *, size_px: int = 80) -> Field:
        """A level between `low` and `high` for the scene, which varies smoothly over it."""
        knots = self.rng.standard_normal([size // size_px + 4 for size in self.sst.shape], np.float32)
        # Row by row and then column by column, which is far quicker than a bicubic surface.
        tall = ndimage.zoom(knots, (size_px, 1), order=3, mode="nearest")[: self.sst.shape[0]]
        places = np.arange(self.sst.shape[1]) / size_px
        left, share = places.astype(int), as_field(places % 1)
        smooth = tall[:, left] * (1 - share) + tall[:, left + 1] * share
        return as_field(self.rng.uniform(low, high) + deviation * smooth)

    def anomaly(self) -> Field:
        """SST less the producer's own reference."""
        return self.sst - self.reference - self.wandering(-0.15, 0.15, _REFERENCE_ERROR_K, size_px=120)

    def fails_band_test(self) -> Mask:
        """The pixels that the bands call cloud: thick cloud, most thin cloud, and about 1% of the clear sea."""
        least_seen_k = CLOUD_K * np.exp(self.wandering(0, 0.35, 0.35, size_px=40))
        return (self.cooling_k >= least_seen_k) | (self.wandering(0, 0, 1, size_px=10) > 2)


def acspo_like(inputs: MaskInputs) -> Mask:
    """A clear-sky mask like NOAA's, of static, adaptive and uniformity tests."""
    anomaly, threshold = inputs.anomaly(), inputs.wandering(-2.1, -1.5, 0.3)
    cloudy = _grown_into_similar_pixels(anomaly < threshold, anomaly, np.abs(threshold) / 3)
    median = ndimage.median_filter(np.where(np.isfinite(inputs.sst), inputs.sst, box_mean(inputs.sst, 5)), 3)
    uneven = box_deviation(inputs.sst - median, 3) > inputs.wandering(0.2, 0.3, 0.02)
    return ~(cloudy | uneven | inputs.fails_band_test())


def nasa_like(inputs: MaskInputs) -> Mask:
    """A clear-sky mask like NASA's best quality: a loose test against the reference, and a tight one on 3 x 3 range."""
    far_off = np.abs(inputs.anomaly()) > inputs.wandering(2.6, 3.4, 0.3)
    spread = box_extreme(np.fmax, inputs.sst, 3, 3) - box_extreme(np.fmin, inputs.sst, 3, 3)
    return ~(far_off | (spread > inputs.wandering(0.62, 0.82, 0.04)) | inputs.fails_band_test())


def held_out(inputs: MaskInputs) -> Mask:
    """A mask of another build, on which nothing is tuned: cold and texture add up, and cloud gets a margin."""
    cold = np.minimum(inputs.anomaly(), 0) / inputs.wandering(1.7, 2.5, 0.25)
    texture = box_deviation(inputs.sst - inputs.reference, 3) / inputs.wandering(0.24, 0.34, 0.02)
    return ~((cold**2 + texture**2 > 1) | dilate(inputs.fails_band_test(), 1))


def exact(inputs: MaskInputs) -> Mask:
    """A clear-sky mask that knows the cloud and has one sharp threshold.

    No producer's mask is so kind, so it serves tests alone.
    """
    return (inputs.cooling_k < CLOUD_K) & (inputs.sst - inputs.reference >= _EXACT_ANOMALY_K)


MASKS: dict[MaskName, Callable[[MaskInputs], Mask]] = {
    "acspo": acspo_like,
    "nasa": nasa_like,
    "held_out": held_out,
    "exact": exact,
}


def clear_by(mask: MaskName, inputs: MaskInputs) -> Mask:
    """The pixels that the named mask passes."""
    return MASKS[mask](inputs) & np.isfinite(inputs.sst)


def _grown_into_similar_pixels(cloudy: Mask, anomaly: Field, clear_deviation: Field) -> Mask:
    """The adaptive test: a cool pixel joins the cloud nearby if it is fewer deviations from that than from zero."""
    for _ in range(_ADAPTIVE_PASSES):
        of_cloud = keep_where(cloudy, anomaly)
        mean, deviation = box_mean(of_cloud, _ADAPTIVE_WINDOW_PX), box_deviation(of_cloud, _ADAPTIVE_WINDOW_PX)
        cloudy = cloudy | (np.abs(anomaly - mean) * clear_deviation < -anomaly * deviation)
    return cloudy
