"""Turn gridded granules into looks: one for each pass of each instrument, cut to one night."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from processors.arrays import Field, Mask
from processors.flags import DAY_FLAG
from processors.geometry.sun import DAY_S, local_midnight_s, night_date, night_number
from processors.geometry.tiles import SST, Patch
from processors.l3s.night import Night
from processors.scene import Origin


@dataclass(frozen=True)
class Look:
    origin: Origin
    patch: Patch

    @property
    def time_s(self) -> Field:
        return np.asarray(self.patch.layers["sst_dtime"].astype(float) + self.origin.start.timestamp())

    @property
    def dark(self) -> Mask:
        flags = np.nan_to_num(self.patch.layers["l2p_flags"], nan=DAY_FLAG).astype(np.int16)
        return np.asarray(flags & DAY_FLAG == 0)


def nocturnal_cells(look: Look, night: Night) -> Mask:
    """The dark cells that belong to a night. A patch that runs past 180 degrees sees the same night."""
    since_midnight_s = look.time_s - local_midnight_s(night.morning, look.patch.box.lon)
    first_s = 0 if night.part == "morning" else -DAY_S / 2
    last_s = 0 if night.part == "evening" else DAY_S / 2
    return look.dark & (since_midnight_s >= first_s) & (since_midnight_s < last_s)


def nights_seen(look: Look) -> list[date]:
    dark = look.dark
    lon = np.broadcast_to(look.patch.box.lon, dark.shape)
    return [night_date(number) for number in np.unique(night_number(look.time_s[dark], lon[dark])).tolist()]


def join_passes(granules: Iterable[Look], *, within: timedelta) -> list[Look]:
    """Join consecutive granules, all on one box. The result's order does not depend on theirs."""
    looks: list[Look] = []
    previous: Origin | None = None
    for granule in sorted(granules, key=_canonical_order):
        origin = granule.origin
        same_instrument = previous and (previous.platform, previous.sensor) == (origin.platform, origin.sensor)
        if previous and same_instrument and origin.start - previous.start <= within:
            looks[-1] = _extended(looks[-1], granule)
        else:
            looks.append(granule)
        previous = origin
    return looks


def _canonical_order(look: Look) -> tuple[object, ...]:
    origin, sst = look.origin, look.patch.layers[SST]
    return origin.platform, origin.sensor, origin.start, origin.producer, float(np.nansum(sst, dtype=float))


def _extended(look: Look, granule: Look) -> Look:
    own, added = look.patch.layers, dict(granule.patch.layers)
    added["sst_dtime"] = added["sst_dtime"] + (granule.origin.start - look.origin.start).total_seconds()
    has_data, missing = np.isfinite(own[SST]), np.float32(np.nan)
    layers = {name: np.where(has_data, own.get(name, missing), added.get(name, missing)) for name in {*own, *added}}
    return Look(look.origin, Patch(look.patch.box, layers))
