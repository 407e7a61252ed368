"""Take the day's warming off the sunlit cells of a daily composite's looks.

The sun warms the top of a calm sea by up to a few kelvin, and the night mixes that away. The warming is measured
against the night's looks wherever they are near, and comes from an empirical model elsewhere.
"""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.geometry.sun import DAY_S, sun_height
from processors.geometry.tiles import SST, Patch
from processors.kernels.neighbourhood import box_mean, box_sums
from processors.l3s.looks import Look
from processors.l3s.weighed import weighted_mean
from processors.quality import unconfirmed_cells

WARMING = "diurnal_warming"
"""The layer that says how much was taken off each cell."""

_SOLAR_CONSTANT_W_M2, _TYPICAL_WIND_M_S = 1361.0, 6.0
# The daily cycle of Gentemann et al. (2003): the mean, then the cosine and sine of each harmonic, in mK per W/m2.
_CYCLE_MEAN = 6.814
_HARMONICS = ((-6.837, -8.427), (1.447, 4.274), (-0.407, -0.851), (0.457, -0.555), (-0.101, 0.375))
_RADIANS_PER_HOUR = 0.2668
# Each window in cells, and how many of its cells must have been seen twice for half of their difference to count.
_SCALES = ((127, 10), (63, 200), (31, 200))
# A cell whose difference is further than this from those around it holds cloud, or a front that has moved.
_OUTLIER_K = 0.5


def without_warming(looks: Sequence[Look]) -> list[Look]:
    """Graded looks, all on one box, with each sunlit cell brought to the temperature that it had in the night."""
    passed = [~unconfirmed_cells(look.patch.layers) for look in looks]
    by_night = [as_field(look.dark & cells) for look, cells in zip(looks, passed, strict=True)]
    night = weighted_mean([look.patch.layers[SST] for look in looks], by_night)
    return [_cooled(look, keep_where(cells, night)) for look, cells in zip(looks, passed, strict=True)]


def modelled_warming(local_hour: Field, insolation_w_m2: Field, wind_m_s: Field) -> Field:
    """The warming of the sub-skin in kelvin, by the microwave fit of Gentemann, Donlon, Stuart-Menteth and Wentz.

    The insolation is the day's mean at the top of the atmosphere. At 3 p.m. in summer, as the wind rises:

    >>> print(modelled_warming(np.array(15.0), np.array(450.0), np.array([1.0, 3, 6, 10])).round(2))
    [2.83 0.98 0.2  0.02]
    """
    phase = _RADIANS_PER_HOUR * local_hour
    cycle = _CYCLE_MEAN + sum(a * np.cos(n * phase) + b * np.sin(n * phase) for n, (a, b) in enumerate(_HARMONICS, 1))
    excess = np.maximum(insolation_w_m2 - 132, 0)
    return as_field(np.maximum(cycle, 0) / 1000 * (excess - 9.632e-4 * excess**2) * np.exp(-0.53 * wind_m_s))


def _cooled(look: Look, night: Field) -> Look:
    layers = look.patch.layers
    sunlit = np.isfinite(layers[SST]) & ~look.dark
    warming = layers[SST] * 0
    if sunlit.any():
        warming += sunlit * _corrected(_expected(look), keep_where(sunlit, layers[SST] - night))
    cooled = {name: layers[name] - warming for name in (SST, "dt_analysis") if name in layers}
    return Look(look.origin, Patch(look.patch.box, {**layers, **cooled, WARMING: warming}))


def _expected(look: Look) -> Field:
    """The modelled warming of a look's cells. The wind is averaged, so that its steps make no fronts."""
    box = look.patch.box
    one_day_s = look.origin.start.timestamp() + np.arange(0, DAY_S, 1800)
    insolation = _SOLAR_CONSTANT_W_M2 * np.maximum(sun_height(one_day_s, box.lat[:, None], np.zeros(1)), 0).mean(axis=1)
    wind = look.patch.layers.get("wind_speed", np.full(box.shape, np.nan))
    wind = box_mean(np.nan_to_num(wind, nan=_TYPICAL_WIND_M_S) + look.patch.layers[SST] * 0, _SCALES[-1][0])
    return modelled_warming(as_field((look.time_s / 3600 + box.lon / 15) % 24), insolation[:, None], wind)


def _corrected(expected: Field, measured: Field) -> Field:
    """Correct the modelled warming by the measured one, spreading the difference from wide windows to narrow ones."""
    warming = expected
    for index, (size, half_weight) in enumerate(_SCALES):
        excess = measured - warming
        if index:
            excess = np.clip(excess, -_OUTLIER_K, _OUTLIER_K)
        # Summed twice, so that the correction fades out instead of ending in a step.
        total, count = box_sums(*box_sums(as_field(excess), as_field(np.isfinite(excess)), size // 2), size // 2)
        warming = warming + total / (count + half_weight * size**2)
    return warming
