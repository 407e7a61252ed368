"""Brightness temperatures at 3.7, 8.6, 11 and 12 microns: a sketch of the physics, not radiative transfer."""

from collections.abc import Callable

import numpy as np

from processors.arrays import Field, as_field
from seafront.simulator.sky import Clouds

# For each band: its noise; the kelvin lost for each g/cm2 of water vapour on the path; and the kelvin that
# ragged cloud, cirrus and low cloud take off it, for each kelvin that they take off the SST.
# Ice absorbs more at 12 microns than at 11, and droplets emit poorly at 3.7.
_BANDS = {
    "4um": (0.10, 0.20, (0.85, 0.9, 1.9)),
    "08um6": (0.06, 0.95, (1.0, 1.3, 1.15)),
    "11um": (0.04, 0.50, (1.1, 1.7, 1.0)),
    "12um": (0.06, 0.85, (1.13, 2.2, 0.95)),
}
# At 3.7 microns, in W/m2/sr/um: Planck's law in Wien's form, and a white surface under an overhead sun.
_RADIANCE, _PLANCK_K, _SUNLIGHT = 1.72e5, 3889.0, 3.6


def brightness_temperatures(
    sea_k: Field, clouds: Clouds, zenith: Field, sun: Field, pattern: Callable[[float], Field], rng: np.random.Generator
) -> dict[str, Field]:
    """Simulate each band over a sea and its clouds, keyed by its GHRSST name.

    `sun` is the sine of the sun's elevation, and `pattern` gives a random field of unit variance and some scale in
    km.
    """
    vapour = np.float32(rng.uniform(1.2, 3.5)) * np.exp(0.15 * pattern(300)) / np.cos(np.radians(zenith)) ** 0.8
    # Particle size changes from cloud to cloud, and with it how far the bands differ.
    particles, bands = np.exp(0.3 * pattern(60)), {}
    for name, (noise_k, per_vapour, per_cooling) in _BANDS.items():
        loss = sum(cooling * (1 + (ratio - 1) * particles) for cooling, ratio in zip(clouds, per_cooling, strict=True))
        bands[name] = sea_k - per_vapour * vapour - loss + noise_k * rng.standard_normal(sea_k.shape, np.float32)
    glint = 0.012 * np.exp(0.7 * pattern(400))
    if (sun > 0).any():
        reflectance = glint + particles * (
            0.10 * -np.expm1(-clouds.ragged / 6) + 0.03 * -np.expm1(-clouds.thin / 3) + 0.2 * -np.expm1(-clouds.low / 2)
        )
        radiance = _RADIANCE * np.exp(-_PLANCK_K / bands["4um"]) + _SUNLIGHT * reflectance * np.maximum(sun, 0)
        bands["4um"] = _PLANCK_K / np.log(_RADIANCE / radiance)
    return {f"brightness_temperature_{name}": as_field(band) for name, band in bands.items()}
