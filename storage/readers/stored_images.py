"""Read a file's images as they are stored, so that none is decompressed twice."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from storage.netcdf.container import reporting_damage
from storage.netcdf.decoding import Variable
from storage.readers.cutouts import Cutout
from storage.readers.handover import Handover
from storage.readers.layout import Layout


class StoredImages:
    """Reads each image from a `handover` if that has it, and otherwise from the file."""

    def __init__(self, handover: Handover) -> None:
        self.handover, self._not_handed = handover, set[int]()
        self._kept: dict[int, NDArray[Any]] = {}

    def hand_over_to(self, handover: Handover, *, skipping: Iterable[Variable]) -> None:
        """From now on, put each image that is read whole in a handover, `skipping` some."""
        self.handover, self._not_handed = handover, set(map(id, skipping))

    def read(self, layout: Layout, variable: Variable, cutout: Cutout, *, keep: bool = False) -> NDArray[Any]:
        """With `keep`, a whole image is held in memory until it is next read."""
        kept, is_whole = self._kept.pop(id(variable), None), cutout == Cutout.whole(layout.shape)
        name = f"{variable.group().path}/{variable.name} along {layout.row_dimension}"
        if handed := self.handover.get(name):
            stored = handed[0] if is_whole else cutout.of(handed[0])
        else:
            with reporting_damage():
                stored = kept if kept is not None and is_whole else layout.read(variable, cutout)
            if is_whole and id(variable) not in self._not_handed:
                self.handover.put(name, [stored])
        if keep and is_whole:
            self._kept[id(variable)] = stored
        return stored
