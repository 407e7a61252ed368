"""The latest view from end to end: what was measured, the estimate of all the sea, and its fronts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.boasnra.bridged_scene import Coast
from processors.boasnra.parameters import FrontParameters
from processors.estimates import AGE, ESTIMATE, ESTIMATE_ERROR, FILLED
from processors.features.front import Front
from processors.geometry.sun import DAY_S
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.front_layers import patch_fronts
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.latest.analysis import REFERENCE_K, Analysis, Observation, shore_error
from processors.latest.batches import Batch, mean_of, with_bridges
from processors.latest.measurements import Measurements
from processors.latest.parameters import LatestParameters
from processors.latest.supported_fronts import FrontSupport
from processors.latest.trust import error_variance, judged, leaked_cloud, without

_WITNESS_DAYS = 1.5


@dataclass(frozen=True)
class Scope:
    """Where and when a view is made, and with what."""

    box: Box
    at: datetime
    land: Mask
    coast: Coast | None = None
    reference: Field | None = None
    """A gap-free analysis on the box, for sea that no look has seen."""
    core: Box | None = None
    """The part of the box whose lines are wanted, if not all. The rest gives it neighbours."""
    latest: LatestParameters = field(default_factory=LatestParameters)
    fronts: FrontParameters = field(default_factory=FrontParameters)
    collate: CollateParameters = field(default_factory=CollateParameters)

    @property
    def first_s(self) -> float:
        """The time of the oldest measurement that the view may show."""
        return self.at.timestamp() - self.latest.days * DAY_S


@dataclass(frozen=True)
class LatestView(Patch):
    """A view's layers, with its fronts."""

    lines: list[Front]


def latest_view(batches: Iterable[Batch], scope: Scope) -> LatestView | None:
    """Make the view from batches of graded looks on its box, oldest first. None if they hold no cell.

    Looks from before the view's days only give the estimate its start.

    A pass sees the west. One from the day before saw all but the last cell, and 1 K colder:

    >>> from datetime import UTC, timedelta
    >>> from processors.scene import Origin
    >>> box, noon = Box(0, 0, 4, 6), datetime(2026, 4, 23, 12, tzinfo=UTC)
    >>> def batch(row, hours_ago):
    ...     sst, start = np.tile(np.float32(row), (4, 1)), noon - timedelta(hours=hours_ago)
    ...     patch = Patch(box, {SST: sst, "sst_dtime": sst * 0, "l2p_flags": sst * 0})
    ...     return Batch([Look(Origin("NPP", "VIIRS", "L3U", start, start), patch).graded()])
    >>> batches = batch([290] * 5 + [np.nan], 26), batch([291, 291] + [np.nan] * 4, 2)
    >>> view = latest_view(batches, Scope(box, noon, land=np.zeros(box.shape, bool)))
    >>> for name in (SST, "age", ESTIMATE):
    ...     print(view.layers[name][0].round())
    [291. 291. 290. 290. 290.  nan]
    [ 2.  2. 26. 26. 26. nan]
    [291. 291. 291. 291. 291. 291.]
    """
    making = _Making(scope)
    for batch in batches:
        making.take(batch)
    return making.finished()


class _Making:
    """A view, as far as the looks so far give it."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._analysis = Analysis.blank(~scope.land, scope.box.lon, 0)
        self._measured, self._support = Measurements(scope.box, scope.at), FrontSupport(scope.box)
        self._doubted_sst = np.full(scope.box.shape, np.nan, np.float32)

    def take(self, batch: Batch) -> None:
        at_s = self._scope.at.timestamp()
        looks = [without(look, look.time_s > at_s) for look in batch.looks]
        looks = [look for look in looks if np.isfinite(look.patch.layers[SST]).any()]
        if looks:
            earlier = self._measured.since(looks[0].origin.start.timestamp() - _WITNESS_DAYS * DAY_S)
            for together in batch.grouped(judged(looks, earlier, self._scope.collate)):
                self._take_together(together)

    def finished(self) -> LatestView | None:
        scope, measured = self._scope, self._measured.layers()
        analysis, on_shore = self._analysis.at(scope.at.timestamp()), scope.land & np.isfinite(measured[SST])
        if not analysis.known.any() and not on_shore.any():
            return None
        estimate, error = analysis.completed(scope.reference, keep_where(on_shore, measured[SST]))
        fronts, lines = self._support.fronts_of(estimate, measured, scope.core or scope.box, scope.at, scope.fronts)
        # A cell that holds a shore may lie on either side of it, so only its own measurement speaks for it.
        estimate[on_shore], error[on_shore] = measured[SST][on_shore], shore_error(measured[AGE][on_shore])
        of_the_sea = {FILLED: as_field(np.isnan(measured[SST])), **fronts}
        layers = {ESTIMATE: estimate, ESTIMATE_ERROR: error} | {
            name: layer + estimate * 0 for name, layer in of_the_sea.items()
        }
        return LatestView(scope.box, measured | layers, lines)

    def _take_together(self, looks: Sequence[Look]) -> None:
        """Screen and record some looks, and correct the estimate by their mean."""
        scope, observations = self._scope, []
        times = [float(np.mean(look.time_s, where=np.isfinite(look.patch.layers[SST]))) for look in looks]
        analysis = self._analysis.at(float(np.mean(times)))
        for look, time_s in zip(looks, times, strict=True):
            leak = leaked_cloud(look, analysis, self._doubted_sst)
            np.copyto(self._doubted_sst, look.patch.layers[SST], where=leak)
            look = without(look, leak)
            sst, (variance, blur_cells) = look.patch.layers[SST], error_variance(look, scope.collate)
            if look.origin.analysis:
                variance = np.full_like(variance, REFERENCE_K**2)
            else:
                self._measured.add(look, np.isfinite(sst) & (look.time_s >= scope.first_s))
            observations.append(Observation(sst, variance, time_s, blur_cells))
        seen = mean_of(observations)
        if max(times) >= scope.first_s and not seen.blur_cells:
            fronts = patch_fronts(
                Patch(scope.box, {SST: seen.sst}), looks[-1].origin, scope.fronts, scope.coast, with_lines=False
            )
            self._support.add(fronts, seen.time_s)
            seen = with_bridges(seen, fronts)
        self._analysis = analysis.corrected_by(seen)
