"""The one table of stages. Subscriptions, queues, processes, metrics, progress bars and `run` all follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from graphlib import TopologicalSorter

from storage.store import products
from storage.store.commands import CloseWindow, FileNight, RefreshWindow
from storage.store.facts import Facts
from storage.store.granules import GRANULE_KINDS
from storage.store.products import PRODUCTS, ProductId, ProductKind
from streams.events.announcements import Announcement
from streams.events.topics import ARRIVED

_Kinds = tuple[ProductKind[Facts], ...]


class Priority(IntEnum):
    """Whose work goes first on a host."""

    BACKGROUND = 0
    """It runs in processes of its own, with a low priority, so that it never delays data."""
    LOW = 1
    """It waits a few seconds for the stages of high priority to come to rest."""
    NORMAL = 2
    HIGH = 3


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
    priority: Priority = Priority.NORMAL
    one_to_one: bool = True
    """It makes one product of each that it takes, which the product's kind names after that one."""
    coalesces: bool = False
    """It waits a moment before each job, so that the first event of a burst does the work of all."""
    side_by_side: bool = False
    """Its jobs are many and small, so a worker runs those of different keys at once, in all of its processes."""
    runs_with: str | None = None
    """A host that runs that stage runs this one too, so that the lists of stages from earlier releases still do."""

    @property
    def entry_point(self) -> str:
        return f"streams.stages.{self.name}:run"

    @property
    def takes_arrivals(self) -> bool:
        return not self.takes

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kind.topic for kind in self.takes if kind.topic)) or (ARRIVED,)

    @property
    def in_background(self) -> bool:
        return self.priority == Priority.BACKGROUND

    def makes_of(self, parent: ProductId) -> list[ProductId]:
        """The products that it makes of one parent, or none if the table cannot tell their names."""
        return [parent.child(kind) for kind in self.makes if self.one_to_one and parent.kind in self.takes]

    def acts_on(self, announcement: Announcement) -> bool:
        return announcement.kind in self.takes and self.only_if(announcement)


def _bears_on_following(event: Announcement) -> bool:
    is_of_night = event.made_from == products.L3S.name and not event.region
    return is_of_night or event.kind == products.LATEST or event.quantity == "chlorophyll"


_DRAWN: _Kinds = tuple(kind for kind in PRODUCTS.values() if kind.drawing)

# fmt: off
INTAKE = Stage("mask", takes=(), makes=GRANULE_KINDS)
COLLATE = Stage("collate", takes=(products.L3U,), makes=(products.L3S_TILE, products.L3S), one_to_one=False,
                only_if=lambda l3u: bool(l3u.tile and l3u.nights), coalesces=True, side_by_side=True,
                priority=Priority.HIGH)
STAGES = {stage.name: stage for stage in (
    INTAKE,
    Stage("fronts", takes=(*GRANULE_KINDS, products.L3S), makes=(products.FRONTS,), priority=Priority.HIGH),
    Stage("grid", takes=GRANULE_KINDS, makes=(products.L3U,), only_if=lambda granule: granule.griddable),
    COLLATE,
    Stage("fill", takes=(products.L3S,), makes=(products.FILLED, products.FRONTS), switch="fill_regions",
          one_to_one=False),
    Stage("latest", takes=(products.L3U,), makes=(products.LATEST,), only_if=lambda l3u: bool(l3u.tile),
          switch="latest_regions", one_to_one=False, coalesces=True, priority=Priority.LOW),
    Stage("follow", takes=(products.FRONTS, products.LATEST), only_if=_bears_on_following,
          makes=(products.FOLLOWED, products.ALERT, products.OUTLOOK), one_to_one=False, coalesces=True,
          runs_with="fronts"),
    Stage("maps", takes=_DRAWN, makes=(products.MAPS,), switch="maps.enabled", priority=Priority.BACKGROUND),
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


def granule_products(name: str) -> set[ProductId]:
    """Every product that a granule may have to itself."""
    found = {ProductId(kind, name) for kind in GRANULE_KINDS}
    for stage in upstream_first():
        found |= {child for parent in found for child in stage.makes_of(parent)}
    return found


def upstream_first() -> list[Stage]:
    """Every stage, each after those that feed it."""
    return list(TopologicalSorter({stage: _feeding(stage) for stage in STAGES.values()}).static_order())


def leading_to(stage: Stage) -> set[Stage]:
    """A stage, and every stage whose products can give it work, however indirectly."""
    return {stage}.union(*map(leading_to, _feeding(stage)))


def _feeding(stage: Stage) -> list[Stage]:
    return [other for other in STAGES.values() if set(other.makes) & set(stage.takes)]
