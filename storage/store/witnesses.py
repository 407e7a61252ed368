"""Store witnesses, which are the composites that the night after takes as evidence.

Each covers one tile with its halo, and was made from its own night's looks alone. So a night depends on the night
before it and on no earlier one, and it can still be revised once the looks of the night before have expired.
"""

import io
import re
import zipfile
import zlib
from dataclasses import astuple, dataclass

import numpy as np
from isal import isal_zlib

from processors.geometry.tiles import Box, Patch
from processors.l3s.night import Night
from storage.netcdf.variables import L3S_VARIABLES
from storage.store.damage import set_aside
from storage.store.ledger import WindowId
from storage.volumes.volume import Volume

_FOLDER = "windows/witnesses"


@dataclass(frozen=True)
class WitnessStore:
    """Reads and writes the composites that serve the next night as evidence."""

    volume: Volume

    def write(self, window: WindowId, version: str, composite: Patch) -> None:
        """Store a window's composite, in place of any other version. Only the tile's owner may call this."""
        packed = {name: L3S_VARIABLES[name].pack(layer) for name, layer in composite.layers.items()}
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:  # as `np.savez_compressed` writes
            for name, array in {"box": np.array(astuple(composite.box)), **packed}.items():
                with archive.open(f"{name}.npy", "w") as file:
                    # The same format, five times as fast. zipfile has no public way to take another compressor.
                    file._compressor = isal_zlib.compressobj(1, zlib.DEFLATED, -15)  # type: ignore[attr-defined]
                    np.save(file, array, allow_pickle=False)
        self.volume.write(self._key(window, version), data.getvalue())
        for other in self.versions(window):
            if other != version:
                self.volume.delete(self._key(window, other))

    def read(self, window: WindowId, version: str) -> Patch:
        """Read a composite. A damaged one is set aside and raises as a missing one does, so the job starts afresh."""
        if (data := self.volume.read(key := self._key(window, version))) is not None:
            try:
                with np.load(io.BytesIO(data)) as arrays:
                    layers = {name: L3S_VARIABLES[name].unpack(arrays[name]) for name in arrays if name != "box"}
                    return Patch(Box(*arrays["box"].tolist()), layers)
            except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
                set_aside(self.volume, key, data)
        raise FileNotFoundError(f"{self.volume.uri(key)} is missing or damaged")

    def versions(self, window: WindowId) -> list[str]:
        """List a window's stored versions, oldest first. There are several only if a write was interrupted."""
        entries = self.volume.entries(f"{_FOLDER}/{window.night.name}/{window.tile.name}")
        names = (entry.name for entry in sorted(entries, key=lambda entry: entry.modified_s))
        return [name.removesuffix(".npz") for name in names if re.fullmatch(r"[0-9a-f]{16}\.npz", name)]

    def delete(self, night: Night) -> None:
        self.volume.delete_tree(f"{_FOLDER}/{night.name}")

    @staticmethod
    def _key(window: WindowId, version: str) -> str:
        return f"{_FOLDER}/{window.night.name}/{window.tile.name}/{version}.npz"
