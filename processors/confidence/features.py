"""Describe each pixel by its window, in space and across the bands.

Only differences are used, so a model holds for warm seas and cold. The window is summed up in a way that
does not depend on which way the satellite flew.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.confidence.model import BANDS
from processors.geometry.bowtie import ScanOrder
from processors.geometry.sun import sun_height
from processors.kernels.neighbourhood import box_deviation, box_extreme, box_mean
from processors.kernels.packed_image import Layer, PackedImage
from processors.kernels.strips import Result, each_strip, in_strips
from processors.scene import Swath

ZENITH = "satellite_zenith_angle"
_WINDOW_PX, _COARSE_PX = 5, 8
_USUAL_ZENITH = 35.0


@dataclass(frozen=True)
class Pixels:
    """The features and viewing conditions of some pixels.

    Each field has the pixels on its last axis. What needs a missing band is NaN.
    """

    features: Field
    inputs: Field
    """The SST and the bands themselves."""
    path: Field
    """The length of the path through the air, beyond that of a look straight down."""
    sun: Field
    """The sine of the sun's elevation."""

    def __getitem__(self, chosen: Mask | Indices | slice) -> "Pixels":
        return Pixels(*(part[..., chosen] for part in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([vars(part)[name] for part in parts], axis=-1) for name in vars(parts[0])))


def map_feature_strips(swath: Swath, order: ScanOrder, work: Callable[[slice, Pixels], Result]) -> list[Result]:
    """Compute a swath's features strip by strip, and list what `work` makes of each strip.

    `work` is given the rows of the strip, in along-track order, and their pixels.
    """
    assert swath.reference is not None
    sst, reference = order.sort(in_strips(keep_where, ~swath.land_or_ice, swath.values)), order.sort(swath.reference)
    layers = {name: _sorted(swath.layers[name], order) for name in (*BANDS, ZENITH) if name in swath.layers}
    coarse_reference, coarse_sun = _gaps_filled(reference[::_COARSE_PX, ::_COARSE_PX]), _coarse_sun(swath)

    def strip(rows: slice) -> Result:
        start = max(0, rows.start - _WINDOW_PX // 2)
        near, own = slice(start, rows.stop + _WINDOW_PX // 2), slice(rows.start - start, rows.stop - start)
        here = sst[near]
        bands = [layers[name][near] if name in layers else np.full_like(here, np.nan) for name in BANDS]
        # Under thick cloud `dt_analysis` overflows, and takes the reference with it.
        base = np.where(np.isnan(reference[near]), _enlarged(coarse_reference, near, sst.shape), reference[near])
        zenith = np.abs(layers[ZENITH][rows]) if ZENITH in layers else np.full_like(here[own], np.nan)
        zenith = np.where(zenith == zenith, np.minimum(zenith, 75), np.float32(_USUAL_ZENITH))
        return work(
            rows,
            Pixels(
                features=np.stack([image[own].ravel() for image in _features(here, base, bands, swath.sensor.noise_k)]),
                inputs=np.stack([image[own].ravel() for image in (here, *bands)]),
                path=(1 / np.cos(zenith * np.float32(np.pi / 180)) - 1).ravel(),
                sun=_enlarged(coarse_sun, rows, sst.shape).ravel(),
            ),
        )

    return each_strip(strip, sst.shape)


def _features(sst: Field, reference: Field, bands: Sequence[Field], noise_k: float) -> list[Field]:
    band_37, band_11, band_12 = bands
    anomaly = _compressed(sst - reference)
    warmest = box_extreme(np.fmax, sst, _WINDOW_PX, _WINDOW_PX)
    roughness = box_deviation(sst - box_mean(sst, 3), 3)
    near = [_compressed(sst - band_11), _compressed(band_11 - band_12)]
    shortwave = _compressed(band_37 - band_11)
    return [
        anomaly,
        box_mean(anomaly, _WINDOW_PX),
        np.log((warmest - sst) / np.float32(noise_k) + 2),
        np.log(roughness / np.float32(noise_k) + np.float32(0.3)),
        *near,
        *(box_mean(difference, _WINDOW_PX) for difference in near),
        shortwave,
        box_mean(shortwave, _WINDOW_PX),
    ]


def _compressed(kelvin: Field) -> Field:
    """Compress a difference to about its square root when it is large, because cloud has a very long tail."""
    return as_field(kelvin / np.sqrt(1 + np.abs(kelvin) * np.float32(0.25)))


def _sorted(layer: Layer, order: ScanOrder) -> Layer:
    return PackedImage(order.sort(layer.codes), layer.table) if isinstance(layer, PackedImage) else order.sort(layer)


def _coarse_sun(swath: Swath) -> Field:
    sample = np.s_[::_COARSE_PX, ::_COARSE_PX]
    time_s = np.linspace(swath.origin.start.timestamp(), swath.origin.end.timestamp(), len(swath.lat))[::_COARSE_PX]
    return _gaps_filled(as_field(sun_height(time_s[:, None], swath.lat[sample], swath.lon[sample])))


def _gaps_filled(coarse: Field) -> Field:
    missing = np.isnan(coarse)
    if missing.all() or not missing.any():
        return coarse
    return as_field(coarse[tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))])


def _enlarged(coarse: Field, rows: slice, shape: tuple[int, ...]) -> Field:
    return coarse[np.arange(*rows.indices(shape[0])) // _COARSE_PX].repeat(_COARSE_PX, axis=1)[:, : shape[1]]
