"""Turn gridded granules into looks: one for each pass of each instrument, cut to one night."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import product, starmap

import numpy as np

from processors.arrays import Field, Mask, known_or
from processors.flags import DAY_FLAG
from processors.geometry.sun import night_date, night_number
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.night import Night, Part
from processors.quality import graded, unconfirmed_cells
from processors.scene import Origin


@dataclass(frozen=True)
class Look:
    """The gridded cells of one granule, or of one pass of one instrument."""

    origin: Origin
    patch: Patch

    @property
    def time_s(self) -> Field:
        """When each cell was seen, in POSIX seconds."""
        return np.asarray(self.patch.layers["sst_dtime"].astype(float) + self.origin.start.timestamp())

    @cached_property
    def dark(self) -> Mask:
        """The cells that were seen with the sun below the horizon."""
        flags = known_or(self.patch.layers["l2p_flags"], DAY_FLAG).astype(np.int16)
        return np.asarray(flags & DAY_FLAG == 0)

    @cached_property
    def is_in_doubt(self) -> bool:
        """Whether it has restored cells that nothing has confirmed, so that other evidence could change it."""
        return bool(self.patch.layers) and bool(unconfirmed_cells(self.patch.layers).any())

    def graded(self) -> "Look":
        """The same look with its quality, flags and evidence worked out, as gridding does."""
        return Look(self.origin, Patch(self.patch.box, {**self.patch.layers, **graded(self.patch.layers)}))

    def cells_in(self, night: Night) -> Mask:
        """The cells that belong to a night's composite."""
        if self.origin.daily_map:  # only the windows of its own night list it
            return np.ones(self.patch.box.shape, bool)
        return night.covers(self.time_s, self.patch.box.lon, self.dark)

    def nights(self, parts: Iterable[Part]) -> Iterator[tuple[Night, Box]]:
        """Each composite of these `parts` that some cells belong to, with the box around those cells."""
        box, time_s, dark = self.patch.box, self.time_s, self.dark
        # In one column, the first and the last time span all its nights.
        ends = np.stack([np.fmin.reduce(time_s, axis=0), np.fmax.reduce(time_s, axis=0)])
        known = night_number(np.nan_to_num(ends), box.lon)[np.isfinite(ends)]
        numbers = np.arange(known.min(), known.max() + 1) if known.size else known
        # An afternoon has the number of the night that follows it, and the date of the one before.
        mornings = [night_date(number) for number in np.union1d(numbers, numbers - 1).tolist()]
        for night in starmap(Night, product(mornings, parts)):
            if around := box.around(night.covers(time_s, box.lon, dark)):
                yield night, around


def join_passes(granules: Iterable[Look], *, within: timedelta) -> list[Look]:
    """Join consecutive granules, all on one box. The result's order does not depend on theirs."""
    looks: list[Look] = []
    previous: Origin | None = None
    for granule in sorted(granules, key=_canonical_order):
        if previous and continues_pass(previous, granule.origin, within):
            looks[-1] = _extended(looks[-1], granule)
        else:
            looks.append(granule)
        previous = granule.origin
    return looks


def continues_pass(earlier: Origin, later: Origin, within: timedelta) -> bool:
    """Whether two granules are parts of one pass. Daily maps and a geostationary imager's images never are."""
    same_instrument = (earlier.platform, earlier.sensor) == (later.platform, later.sensor)
    is_whole = later.instrument.geostationary or earlier.daily_map or later.daily_map
    return same_instrument and not is_whole and later.start - earlier.start <= within


def _canonical_order(look: Look) -> tuple[object, ...]:
    origin, sst = look.origin, look.patch.layers[SST]
    return origin.platform, origin.sensor, origin.start, origin.producer, float(np.nansum(sst, dtype=float))


def _extended(look: Look, granule: Look) -> Look:
    own, added = look.patch.layers, dict(granule.patch.layers)
    added["sst_dtime"] = added["sst_dtime"] + (granule.origin.start - look.origin.start).total_seconds()
    has_data, missing = np.isfinite(own[SST]), np.float32(np.nan)
    layers = {name: np.where(has_data, own.get(name, missing), added.get(name, missing)) for name in {*own, *added}}
    return Look(look.origin, Patch(look.patch.box, layers))
