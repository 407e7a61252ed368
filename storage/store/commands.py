"""The jobs that the clock sets off. They go straight to a job process, and never through the broker."""

import json
import time
from dataclasses import dataclass, field
from typing import Any, ClassVar

from processors.geometry.tiles import Tile
from processors.l3s.night import Night
from storage.store.ledger import WindowId
from storage.store.outbox import Message


@dataclass(frozen=True)
class Command:
    """Work that the ledger's flags call for."""

    name: ClassVar[str]
    window: WindowId
    flags: tuple[str, ...]
    """The flags that called for it. While they are up, it is issued again."""
    arrived_s: float = field(default_factory=time.time)

    @property
    def subject(self) -> str:
        return self.window.name

    @property
    def id(self) -> str:
        return f"{self.subject}-{self.name}"

    def to_json(self) -> dict[str, Any]:
        """The form that it has in a dead letter, where subscribers expect the fields of a message."""
        body = json.dumps({"night": self.window.night.name, "tile": self.window.tile.name, "flags": self.flags})
        return Message(
            topic="", key=self.subject, id=self.id, type=self.name, body=body.encode(), arrived_s=self.arrived_s
        ).to_json()


class CloseWindow(Command):
    """Make a window final."""

    name = "close"


class RefreshWindow(Command):
    """Rebuild a window whose tile was lost, or whose granules were withdrawn. A provisional one stays so."""

    name = "refresh"


class FileNight(Command):
    """Write the netCDF file of the night that a window belongs to."""

    name = "file"

    @property
    def subject(self) -> str:
        return self.window.night.name


Request = Message | Command
"""What a job is asked to act on."""

_COMMANDS: dict[str, type[Command]] = {command.name: command for command in (CloseWindow, RefreshWindow, FileNight)}


def request_from_json(job_name: str, stored: dict[str, Any]) -> Request:
    """Read what `to_json` wrote for a job of this name."""
    message = Message.from_json(stored)
    if job_name not in _COMMANDS:
        return message
    body = json.loads(message.body)
    window = WindowId(Night.named(body["night"]), Tile.named(body["tile"]))
    return _COMMANDS[job_name](window, tuple(body["flags"]), message.arrived_s)
