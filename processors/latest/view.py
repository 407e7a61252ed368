"""Lay looks over each other, newest on top."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.boasnra.parameters import FrontParameters
from processors.evidence import EVIDENCE
from processors.geometry.sun import DAY_S
from processors.geometry.tiles import SST, Box, Patch
from processors.kernels.neighbourhood import separable, without_small_parts
from processors.l3s.front_layers import FRONT_POSITION, front_layers, patch_fronts
from processors.l3s.looks import Look, continues_pass
from processors.l3s.sources import source_layers
from processors.l3u.subskin import SKIN_ADJUSTMENT
from processors.latest.parameters import LatestParameters
from processors.latest.seams import seam_adjustment
from processors.quality import FLAGS, QUALITY, RESTORED_FRACTION
from processors.scene import Origin

AGE, SEAM_ADJUSTMENT = "age", "seam_adjustment"
SEEN_SLOPE = "seen_slope"
"""The layer with the steepness of each cell in the newest look that saw all around it."""
_LEAST_SEEN_SHARE, _SHORTEST_PIECE_CELLS = 0.6, 5
CARRIED = (QUALITY, FLAGS, RESTORED_FRACTION, EVIDENCE, SKIN_ADJUSTMENT)
"""The layers that a cell takes unchanged from its look."""


def latest_view(passes: Iterable[Look], box: Box, at: datetime, parameters: LatestParameters) -> Patch:
    """The newest clear SST of each cell, with its `age` in hours before `at`. Gaps are never filled.

    `passes` are graded, lie on `box`, and come newest first. Each gives the cells that no newer one saw, adjusted near
    the seams to meet the newer water, which is never changed.

    A pass sees the west. One from the day before saw it all, and 1 K colder:

    >>> from datetime import UTC
    >>> box, noon = Box(0, 0, 1, 6), datetime(2026, 4, 23, 12, tzinfo=UTC)
    >>> def look(sst, hours_ago):
    ...     sst, start = np.array([sst]), noon - timedelta(hours=hours_ago)
    ...     return Look(Origin("NPP", "VIIRS", "L3U", start, start), Patch(box, {SST: sst, "sst_dtime": sst * 0}))
    >>> passes = look([291, 291] + [np.nan] * 4, 2), look([290.0] * 5 + [np.nan], 26)
    >>> view = latest_view(passes, box, noon, LatestParameters(blend_cells=3))
    >>> print(view.layers[SST].round(1), view.layers[AGE], sep="\\n")
    [[291.  291.  290.8 290.6 290.6   nan]]
    [[ 2.  2. 26. 26. 26. nan]]
    """
    names = (SST, "sst_dtime", SEAM_ADJUSTMENT, SEEN_SLOPE, *CARRIED)
    view: dict[str, Field] = {name: np.full(box.shape, np.nan, np.float32) for name in names}
    sources: dict[str, Mask] = {}
    for look in passes:
        seconds = look.time_s - at.timestamp()
        seen = look.patch.only((seconds <= 0) & (seconds >= -parameters.days * DAY_S)).layers
        adjustment = seam_adjustment(view[SST], seen[SST], parameters.blend_cells)
        given = {**seen, SST: seen[SST] + adjustment, "sst_dtime": seconds, SEAM_ADJUSTMENT: adjustment}
        cells = np.isfinite(adjustment)
        for name in view.keys() & given.keys():
            view[name][cells] = given[name][cells]
        np.copyto(view[SEEN_SLOPE], _slope(seen[SST]), where=np.isnan(view[SEEN_SLOPE]))
        sources[look.origin.platform] = cells | sources.get(look.origin.platform, False)
    layers = view | {AGE: as_field(np.abs(view["sst_dtime"]) / 3600)} | source_layers(sources.items(), box.shape)
    return Patch(box, layers).only(np.isfinite(view[SST]))


def with_fronts(view: Patch, origin: Origin, parameters: FrontParameters) -> Patch:
    """The view with its gradient and its fronts. A ridge counts as a front only if a look saw most of its slope."""
    layers, fronts = dict(view.layers), front_layers(patch_fronts(view, origin, parameters, None))
    joined = _slope(layers[SST])
    seen = np.isnan(joined) | (layers.pop(SEEN_SLOPE) >= _LEAST_SEEN_SHARE * joined)
    kept = without_small_parts((fronts[FRONT_POSITION] == 1) & seen, _SHORTEST_PIECE_CELLS)
    return Patch(view.box, layers | fronts | {FRONT_POSITION: fronts[FRONT_POSITION] * kept})


def _slope(sst: Field) -> Field:
    across, along = np.array([-1.0, 0, 1]), np.array([1.0, 2, 1])
    return as_field(np.hypot(separable(sst, across, along), separable(sst, along, across)))


def newest_first(origins: Mapping[str, Origin], same_pass: timedelta) -> list[list[str]]:
    """Group the names of granules into passes, in the order in which `latest_view` takes them.

    Microwave passes come last. They see through cloud but resolve no front, so they must not cover a clear view.
    """

    def rank(names: list[str]) -> tuple[bool, datetime, list[str]]:
        last = origins[names[-1]]
        return not last.instrument.microwave, last.start, names

    return sorted(_passes(origins, same_pass), key=rank, reverse=True)


def _passes(origins: Mapping[str, Origin], within: timedelta) -> Iterator[list[str]]:
    names: list[str] = []
    for name in sorted(origins, key=lambda name: (origins[name].platform, origins[name].sensor, origins[name].start)):
        if names and not continues_pass(origins[names[-1]], origins[name], within):
            yield names
            names = []
        names.append(name)
    if names:
        yield names
