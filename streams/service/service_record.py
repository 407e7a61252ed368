"""The input roots and settings of the last `serve` on a store, against which other commands check a request."""

import json
from dataclasses import asdict, dataclass
from typing import Any, Self

from storage.inputs.locations import InputRoots, without_secrets
from storage.store.damage import read_record
from storage.volumes.volume import Volume
from streams.stages.context import Context

_KEY = "service-settings.json"


@dataclass(frozen=True)
class ServiceRecord:
    """A service's input roots, without their passwords, and the settings that shape its products."""

    roots: tuple[str, ...]
    anywhere_local: bool
    settings: dict[str, Any]

    @classmethod
    def of(cls, context: Context) -> Self:
        roots = tuple(map(without_secrets, context.roots.roots))
        return cls(roots, context.roots.anywhere_local, context.settings.shaping_products())

    @classmethod
    def load(cls, volume: Volume) -> Self | None:
        return read_record(
            volume, _KEY, lambda stored: cls(tuple(stored["roots"]), stored["anywhere_local"], dict(stored["settings"]))
        )

    def save(self, volume: Volume) -> None:
        volume.write(_KEY, json.dumps(asdict(self), indent=2).encode())

    def admit(self, uri: str) -> None:
        """Raise the `InputError` with which the service would refuse an input for where it is."""
        InputRoots(self.roots, self.anywhere_local).admit(without_secrets(uri))
