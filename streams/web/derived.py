"""What the map works out from more than its frame: anomalies, lasting fronts and named fronts.

The queries are slow to import and a first view does without them, so each is imported where it is used.
"""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.regions import Area
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.readers.products.reader import ANOMALY, VALUE, no_values, resampled
from storage.writers.export.grid import Measure
from streams.web.frame import Derived, Frame
from streams.web.frames import NEWEST
from streams.web.store_reader import StoreReader

if TYPE_CHECKING:
    from seafront.queries.baseline import Baseline

CHANCE = "front_chance"
_MAX_CHANCE_SQUARE_DEGREES, _CHANCE_BLOCK_DEGREES = 600, 5


@dataclass(frozen=True)
class _Map:
    values: Field
    axes: Axes

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


class Derivations:
    """Each is worked out when it is first wanted, and kept. One that fails is reported like a damaged file."""

    def __init__(self, reader: StoreReader, settings: Settings) -> None:
        self._reader, self._settings = reader, settings

    def offers(self, variable: str) -> bool:
        return variable != ANOMALY or self._settings.chart.anomaly_against is not None

    def added_to(self, frame: Frame, variable: str) -> Frame:
        """The frame with a variable, if that is one of those that are derived."""
        if variable == ANOMALY:
            measure = Measure(ANOMALY, "sea surface temperature anomaly", "K", frame.kind_of(VALUE))
            return replace(frame, derived={ANOMALY: Derived(measure, partial(self._anomaly, frame), VALUE)})
        if variable == CHANCE:
            title = f"chance of a strong front on {self._day(frame) + timedelta(days=1)}"
            chance = Derived(Measure(CHANCE, title, "%"), partial(self._chance, frame), CHANCE)
            return replace(frame, title=title, state=None, bounds=self._extent(frame), derived={CHANCE: chance})
        return frame

    def named_fronts(self, frame: Frame) -> list[dict[str, Any]]:
        """The GeoJSON features of the named fronts on the day of a night or a view."""

        def trace() -> Any:
            from seafront.queries.daily_sst import DailySst
            from seafront.queries.named_fronts import named_fronts_on

            return named_fronts_on(DailySst(self._reader.volume), self._day(frame), self._settings)["features"]

        return (frame.kind in ("night", "view") and self._reader.loaded(("named", frame.version), trace)) or []

    def _anomaly(self, frame: Frame, at: Axes) -> Field:
        def opened() -> "Baseline":
            from seafront.queries.baseline import Baseline

            assert path is not None
            return Baseline.open(path)

        path = self._settings.chart.anomaly_against
        baseline = self._reader.loaded(("baseline", path), opened)
        key = ("usual", frame.day, at.shape, at.bounds)
        usual = self._reader.loaded(key, partial(baseline.at, frame.day, at)) if baseline else None
        return no_values(at) if usual is None else frame.read(VALUE, at) - usual

    def _day(self, frame: Frame) -> date:
        """The date of its night. That of the latest view goes by local time, as a night's does, and not by UTC."""
        from seafront.queries.daily_sst import DailySst

        if frame.name != NEWEST:
            return frame.day
        newest = self._reader.loaded(("day", frame.version), lambda: DailySst(self._reader.volume).days[-1:])
        return newest[0] if newest and abs((newest[0] - frame.day).days) <= 1 else frame.day

    def _extent(self, frame: Frame) -> Bounds | None:
        """The sea that the forecast covers, which is more than one night saw."""

        def find() -> Bounds | None:
            from processors.chance.forecast import DAYS_USED
            from seafront.queries.daily_sst import DailySst, days_until

            return DailySst(self._reader.volume).bounds(days_until(self._day(frame), DAYS_USED))

        return self._reader.loaded(("extent", frame.version), find)

    def _chance(self, frame: Frame, at: Axes) -> Field:
        """In percent. Of a wide store, only the blocks around what is asked for are worked out."""
        bounds = self._extent(frame)
        if bounds and _square_degrees(bounds) > _MAX_CHANCE_SQUARE_DEGREES:
            bounds = _in_blocks(at.bounds).within(bounds)
        found = bounds and self._reader.loaded(
            (CHANCE, frame.version, bounds), lambda: self._forecast(self._day(frame), bounds)
        )
        return 100 * resampled(found.values, found.axes, at) if found else no_values(at)

    def _forecast(self, day: date, bounds: Bounds) -> _Map | None:
        from seafront.queries.daily_sst import DailySst
        from seafront.queries.front_chance import chance_after

        if _square_degrees(bounds) > _MAX_CHANCE_SQUARE_DEGREES:
            raise InputError("the chance of a front", "is too much work for so wide a view; zoom in")
        box = Area.parse(bounds.bbox).box
        forecast = chance_after(DailySst(self._reader.volume), day, box, self._settings)
        return None if forecast is None else _Map(forecast[CHANCE].values[0], Axes(box.lat, box.lon))


def _square_degrees(bounds: Bounds) -> float:
    return (bounds.east - bounds.west) * (bounds.north - bounds.south)


def _in_blocks(bounds: Bounds) -> Bounds:
    side = _CHANCE_BLOCK_DEGREES
    west, south = (side * math.floor(edge / side) for edge in (bounds.west, bounds.south))
    return Bounds(west, south, *(side * math.ceil(edge / side) for edge in (bounds.east, bounds.north)))
