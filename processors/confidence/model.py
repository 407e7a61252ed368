"""The trained confidence model, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

from processors.arrays import Field

BAND_37, BAND_11, BAND_12 = BANDS = tuple(f"brightness_temperature_{band}" for band in ("4um", "11um", "12um"))

EXPERT_FEATURES = {"sst_only": 4, "split_window": 8, "night": 10, "day": 10}
"""How many of the features each expert uses. Those of the SST come first, then 11 and 12 microns, then 3.7."""
ANOMALY_FEATURES = 2
"""How many of the first features say how cold the pixel is for its place."""
EXPERT_BANDS = {"sst_only": (), "split_window": (BAND_11, BAND_12), "night": BANDS, "day": BANDS}


@dataclass(frozen=True)
class Components:
    """A Gaussian mixture for one class, clear or cloud: a few kinds, each with its own principal components."""

    means: Field
    """(kinds, features)"""
    axes: Field
    """(kinds, components, features), each divided by its standard deviation."""
    log_peaks: Field
    """Each kind's log density at its mean, times its share of the class."""


@dataclass(frozen=True)
class Expert:
    """A model of clear sky and one of cloud, for some bands and some heights of the sun."""

    trend: Field
    """(features, 2): how clear sky changes with the length of the path and with sunlight."""
    clear: Components
    cloud: Components
    similarities: Field
    confidences: Field
    """The calibration: the share of pixels that were clear at each of those similarities."""


@dataclass(frozen=True)
class Model:
    """A trained model: its experts by name, and the logistic baseline."""

    experts: Mapping[str, Expert]
    baseline: Field
    """(2, inputs + 1): for night and for day, the weights of the SST and the bands, and the intercept."""
    simulated: bool

    @property
    def bands(self) -> tuple[str, ...]:
        """The bands that the model can use."""
        return max((EXPERT_BANDS[name] for name in self.experts), key=len)
