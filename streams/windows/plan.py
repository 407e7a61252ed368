"""Decide what to do with a window, from what is stored of it, its inputs and what set the job off."""

from dataclasses import dataclass, replace

from storage.store.facts import State


@dataclass(frozen=True)
class Window:
    """The state of one tile of one night. It is provisional, then final, and then revised any number of times."""

    version: str
    """A digest of the inputs that it was made from."""
    state: State
    revision: int
    """0 while provisional, 1 when final, and one more for each revision."""

    @property
    def is_closed(self) -> bool:
        return self.state != "provisional"

    def changed(self) -> "Window":
        """The window once its cells have changed. A provisional one has no revisions."""
        return Window(self.version, "revised", self.revision + 1) if self.is_closed else self


@dataclass(frozen=True)
class Stored:
    """What the store holds of a window."""

    window: Window
    event: str
    """The id of the trigger that brought it to this state."""
    is_sound: bool = True
    """False if it lacks a granule, or if its cells do not match their checksum."""


@dataclass(frozen=True)
class Inputs:
    """What the ledger lists for a window now."""

    version: str
    reach_tile: bool = True
    """False if every granule lies only in the tile's halo."""
    have_expired: bool = False


@dataclass(frozen=True)
class Trigger:
    """The event or the command that asks for a window to be brought up to date."""

    id: str
    close: bool = False
    refresh: bool = False
    """The window must be rebuilt even if its inputs have not changed."""


@dataclass(frozen=True)
class Plan:
    """The work to do on a window, after which it is announced."""

    becomes: Window
    collate: bool = False
    repair: bool = False
    """Nothing that was made from these inputs before may be reused."""


def plan_window(stored: Stored | None, inputs: Inputs, trigger: Trigger) -> Plan | None:
    """Plan a job, or return None if there is nothing to do. Repeating a trigger never changes a window again."""
    if inputs.have_expired or not (stored or inputs.reach_tile):
        return None
    before = stored.window if stored else Window("", "provisional", 0)
    repair = trigger.refresh or bool(stored and not stored.is_sound)
    has_new_inputs = before.version != inputs.version

    becomes = replace(before, version=inputs.version).changed() if has_new_inputs else before
    if trigger.close and not before.is_closed:
        becomes = Window(inputs.version, "final", 1)

    # The trigger that made the window may have died before announcing it, so that one announces it again.
    is_wanted = has_new_inputs or repair or trigger.close or (stored and stored.event == trigger.id)
    return Plan(becomes, collate=has_new_inputs or repair, repair=repair) if is_wanted else None
