"""The estimate of the sea's temperature, carried forward in time and corrected by each look.

It is a Kalman filter that keeps a variance for each cell. In place of covariances, a look's residual is spread over the
water around it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where, known_or
from processors.gapfill.drift import drift, shifted
from processors.gapfill.spreading import blurred, correction, interpolated
from processors.geometry.sun import DAY_S
from processors.kernels.diffusion import Links
from processors.kernels.neighbourhood import box_mean, slopes
from processors.l3s.warming import modelled_warming

F = np.float32
# In a day, quiet water changes by this variance, and fronts wander by this variance in cells.
_DAILY_CHANGE_K2, _DAILY_WANDER_CELLS2 = 0.05, 14.0
# The variance of the day's warming, between a night and an afternoon.
_WARMING_K2 = 0.04
# Detail this fine does not outlast a day, unless it is a step of about this size from cell to cell.
_DAILY_BLUR_CELLS, _LASTING_STEP_K = 3.0, 1.2
# Warming and leaked cloud can pass for motion, so only this share of the measured drift is followed.
_DRIFT_GAIN, _DRIFT_WINDOW_CELLS = 0.6, 16.0
# The share of the change between night and day that is expected to be undone, and to return.
_WARMING_GAIN = 0.8
# A look's bias and the weather make a change of this size no surprise. A larger one needs this share of clear cells.
_EXPECTED_CHANGE_K, _ENOUGH_COMPANY = 0.8, 0.45
# The share of a cell's variance that the looks around it can take away.
_SHARED_VARIANCE = 0.9
# The least spread that is assumed of sea that nothing has seen, and the error of a reference there.
_UNSEEN_K, REFERENCE_K = 2.0, 0.8
_LEAST_ERROR_K, _FREEZING_K = 0.05, 271.2


@dataclass(frozen=True)
class Observation:
    """What one look, or the mean of several, says of the sea."""

    sst: Field
    """NaN where it says nothing."""
    variance: Field
    time_s: float
    blur_cells: float = 0.0
    """The deviation of its footprint, if that spans many cells."""


@dataclass(frozen=True)
class Analysis:
    """The estimate at one time. Outside the `known` cells, its fields hold only a placeholder."""

    sea: Mask
    water: Links
    lon: Field
    time_s: float
    sst: Field
    variance: Field
    known: Mask
    """The cells that some look has seen."""
    warming: Field
    """How much warmer the afternoon is than the night."""
    warmed: Field | float = 0.0
    """How far the day's warming has gone on since the last look, from -1 to 1."""

    @classmethod
    def blank(cls, sea: Mask, lon: Field, time_s: float) -> Self:
        """The analysis before any look."""
        zeros = np.zeros(sea.shape, np.float32)
        return cls(sea, Links.within(sea), lon, time_s, zeros, zeros, np.zeros(sea.shape, bool), zeros)

    def at(self, time_s: float) -> Self:
        """Carry the estimate to a later time. It blurs, follows the day's warming, and becomes less certain."""
        days = (time_s - self.time_s) / DAY_S
        if days <= 0 or not self.known.any():
            return replace(self, time_s=max(time_s, self.time_s))
        links = self.water.weakened_by(blurred(self.sst, 1), _LASTING_STEP_K)
        sst = _mean_over(links, self.sst, self.known, _DAILY_BLUR_CELLS * days**0.5)
        warmed = _daily_cycle(time_s, self.lon) - _daily_cycle(self.time_s, self.lon)
        growth = F(days) * (F(_DAILY_CHANGE_K2) + F(_DAILY_WANDER_CELLS2) * self._steepness)
        growth += F(_WARMING_K2) * np.abs(warmed)
        return replace(
            self,
            time_s=time_s,
            sst=np.where(self.known, sst, self.sst) + warmed * self.warming,
            variance=self.variance + growth,
            warmed=self.warmed + warmed,
        )

    def corrected_by(self, seen: Observation) -> Self:
        """Take in an observation of this time: move the water onto it, spread what still differs, and weigh it in."""
        cells = np.isfinite(seen.sst) & self.sea
        if not cells.any():
            return self
        guess, informed = self._guess(seen)
        variance = np.where(self.known, self.variance, F(100))
        gain = keep_where(cells, variance / (variance + seen.variance), otherwise=0)
        expected = self.water.smoothed(guess, sigma_cells=seen.blur_cells)[0] if seen.blur_cells else guess
        residual = keep_where(cells, seen.sst - expected)
        # An observation that is only rough, such as a bridge, tells little of the water around it.
        weight = gain if seen.blur_cells else gain * np.minimum(F(0.1) / known_or(seen.variance, 1), 1)
        credit_around, credit_here = self._credit(residual, variance)
        weight, gain = weight * credit_around, gain * credit_here
        change = correction(guess, keep_where(informed, residual), weight, self.water)
        sst = guess + change.total + gain * (known_or(residual, 0) - change.total)
        learned = change.broad * F(_WARMING_GAIN) * self.warmed / (self.warmed**2 + F(0.1))
        left = variance * (1 - F(0 if seen.blur_cells else _SHARED_VARIANCE) * change.reached**2)
        return replace(
            self,
            sst=as_field(np.where(cells & ~self.known, seen.sst, sst)),
            variance=as_field(np.where(cells, np.minimum(variance * (1 - gain), left), left)),
            known=self.known | cells,
            warming=as_field(self.warming + learned),
            warmed=0.0,
        )

    def completed(self, reference: Field | None, on_shore: Field) -> tuple[Field, Field]:
        """The estimate and its standard error in every cell of the sea.

        Cells that no look has seen are interpolated, around the `reference` wherever that has a value. The measurements
        `on_shore` serve only if there are no others.
        """
        seen = keep_where(self.known, self.sst)
        rough = np.full(seen.shape, np.nan, np.float32) if reference is None else reference
        has_reference = np.isfinite(rough)
        first = interpolated(rough if has_reference.any() else seen if self.known.any() else on_shore)
        change = correction(first, seen - first, as_field(self.known), self.water)
        sst = np.where(self.known, seen, first + change.total)
        spread_k = max(_UNSEEN_K, float(np.nanstd(seen, dtype=float)) if self.known.any() else 0)
        unseen = np.where(has_reference, F(REFERENCE_K**2), F(spread_k**2)) * (1 - change.reached) ** 2
        nearby = known_or(_mean_over(self.water, self.variance, self.known, 8), 0)
        variance = np.where(self.known, self.variance, nearby + unseen + F(0.5) * self._steepness_of(sst))
        error = np.sqrt(variance + F(_LEAST_ERROR_K**2))
        return keep_where(self.sea, np.maximum(sst, F(_FREEZING_K))), keep_where(self.sea, error)

    def _credit(self, residual: Field, variance: Field) -> tuple[Field, Field]:
        """How far each cell is believed about the water around it, and about itself.

        A surprise needs company, which is the share of the cells around that were seen. A cell by the shore can have
        little, so land counts against it only in the first.
        """
        own = residual - box_mean(residual.clip(-2, 2), 41)  # what its surroundings share is no surprise
        surprise = known_or(own**2 / (variance + F(_EXPECTED_CHANGE_K**2)), 0)
        company, sea_around = box_mean(as_field(np.isfinite(residual)), 7), box_mean(as_field(self.sea), 7)
        around, here = (
            as_field(1 / (1 + F(4) * surprise * np.maximum(1 - share / F(_ENOUGH_COMPANY), 0)))
            for share in (company, company / np.maximum(sea_around, F(0.02)))
        )
        return around, here

    @property
    def _steepness(self) -> Field:
        return self._steepness_of(keep_where(self.known, self.sst))

    def _steepness_of(self, sst: Field) -> Field:
        """The mean squared slope around each cell, in kelvin per cell."""
        down, right = slopes(keep_where(self.sea, sst))
        return blurred(known_or(down * down + right * right, 0), 3)

    def _guess(self, seen: Observation) -> tuple[Field, Mask]:
        """The estimate moved onto an observation, and where it says something: in the known cells and just beyond."""
        level = np.nanmean(seen.sst, dtype=float)
        nearby = _mean_over(self.water, self.sst, self.known, 3, least=0.1)
        informed = self.known | np.isfinite(nearby)
        guess = np.where(self.known, self.sst, known_or(nearby, float(level)))
        if seen.blur_cells or not informed.any():
            return guess, informed
        # The shift is measured and applied in open water only, so that no water is moved over the land.
        open_water = blurred(as_field(informed & self.sea), 3).clip(0.9, 1) * F(10) - F(9)
        shift = drift(guess, keep_where(open_water > 0.9, seen.sst), _DRIFT_WINDOW_CELLS)
        return shifted(guess, shift * open_water * F(_DRIFT_GAIN)), informed


def shore_error(age_hours: Field) -> Field:
    """The error of an old measurement as the estimate for a cell on the shore, where shallow water changes quickly."""
    return as_field(np.sqrt(0.25 + age_hours / 24 * 1.5))


def _mean_over(links: Links, values: Field, known: Mask, sigma_cells: float, *, least: float = 1e-6) -> Field:
    """The mean of the known values around each cell, or NaN where they make up less than a share `least` of it."""
    level = F(np.mean(values, where=known, dtype=float)) if known.any() else F(0)  # float32 is coarse at 300
    total, share = links.smoothed(
        keep_where(known, values - level, otherwise=0), as_field(known), sigma_cells=sigma_cells
    )
    return keep_where(share > least, total / share + level)


def _daily_cycle(time_s: float, lon: Field) -> Field:
    """How far the day's warming has come at each longitude, from 0 at night to 1 in the afternoon."""
    calm_summer = np.array(450.0), np.array(0.0)
    warming = modelled_warming(as_field((time_s / 3600 + lon / 15) % 24), *calm_summer)
    return as_field(warming / modelled_warming(np.array(14.5), *calm_summer))
