"""The one table of stages. Subscriptions, queues, processes, metrics, progress bars and `run` all follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from graphlib import TopologicalSorter

from storage.store import products
from storage.store.commands import CloseWindow, FileNight, RefreshWindow
from storage.store.facts import Facts
from storage.store.granules import GRANULE_KINDS
from storage.store.products import PRODUCTS, ProductKind
from streams.events.announcements import Announcement
from streams.events.topics import ARRIVED

_Kinds = tuple[ProductKind[Facts], ...]


@dataclass(frozen=True)
class Stage:
    """A consumer group that turns products of some kinds into products of others.

    Its work is done by `run(context, message)` in the module `streams.stages.<name>`.
    """

    name: str
    takes: _Kinds
    """None at all for the stage that takes arrivals."""
    makes: _Kinds
    only_if: Callable[[Announcement], bool] = lambda announcement: True
    switch: str | None = None
    """The setting that must be true, or not empty, for it to have work."""
    low_priority: bool = False
    """It runs in processes of its own, so that it never delays data."""
    coalesces: bool = False
    """It waits a moment before each job, so that the first event of a burst does the work of all."""
    side_by_side: bool = False
    """Its jobs are many and small, so a worker runs those of different keys at once, in all of its processes."""

    @property
    def entry_point(self) -> str:
        return f"streams.stages.{self.name}:run"

    @property
    def takes_arrivals(self) -> bool:
        return not self.takes

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kind.topic for kind in self.takes if kind.topic)) or (ARRIVED,)

    def acts_on(self, announcement: Announcement) -> bool:
        return announcement.kind in self.takes and self.only_if(announcement)


_DRAWN: _Kinds = tuple(kind for kind in PRODUCTS.values() if kind.drawing)

# fmt: off
INTAKE = Stage("mask", takes=(), makes=GRANULE_KINDS)
COLLATE = Stage("collate", takes=(products.L3U,), makes=(products.L3S_TILE, products.L3S),
                only_if=lambda l3u: bool(l3u.tile and l3u.nights), coalesces=True, side_by_side=True)
STAGES = {stage.name: stage for stage in (
    INTAKE,
    Stage("fronts", takes=(*GRANULE_KINDS, products.L3S), makes=(products.FRONTS,)),
    Stage("grid", takes=GRANULE_KINDS, makes=(products.L3U,), only_if=lambda granule: granule.griddable),
    COLLATE,
    Stage("fill", takes=(products.L3S,), makes=(products.FILLED, products.FRONTS), switch="fill_regions"),
    Stage("latest", takes=(products.L3U,), makes=(products.LATEST,), only_if=lambda l3u: bool(l3u.tile),
          switch="latest_regions", coalesces=True),
    Stage("maps", takes=_DRAWN, makes=(products.MAPS,), switch="maps.enabled", low_priority=True),
)}
# fmt: on

COMMANDS = {
    CloseWindow.name: "streams.stages.collate:close",
    RefreshWindow.name: "streams.stages.collate:refresh",
    FileNight.name: "streams.stages.filing:run",
}
"""The entry point of each command. Whichever worker collates a tile also runs its commands."""

JOB_NAMES = (*STAGES, *COMMANDS)


def stages_for(announcement: Announcement) -> list[Stage]:
    return [stage for stage in STAGES.values() if stage.acts_on(announcement)]


def upstream_first() -> list[Stage]:
    """Every stage, each after those that feed it."""
    return list(TopologicalSorter({stage: _feeding(stage) for stage in STAGES.values()}).static_order())


def leading_to(stage: Stage) -> set[Stage]:
    """A stage, and every stage whose products can give it work, however indirectly."""
    return {stage}.union(*map(leading_to, _feeding(stage)))


def _feeding(stage: Stage) -> list[Stage]:
    return [other for other in STAGES.values() if set(other.makes) & set(stage.takes)]
