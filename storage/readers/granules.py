"""Split a file with several times into granules, name granules, and log the warnings from reading them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from storage.errors import FormatError, one_line
from storage.readers.file_source import FileSource, open_source
from storage.readers.identity import Share, free_id
from storage.readers.source import Source


def granules_in(source: FileSource) -> Iterator[FileSource]:
    """Yield each time of a source as a granule of its own, which stays open until the next is asked for.

    Every time is read before the first is yielded, so a file is taken whole or refused whole.
    """
    if source.steps == 1:
        yield source
        return
    if len({origin.start for origin in source.origins()}) < source.steps:
        raise FormatError("holds the same time twice")
    with TemporaryDirectory(prefix="seafront-") as scratch:
        paths = [Path(scratch, f"{step}.nc") for step in range(source.steps)]
        versions = [source.copy_step(step, path) for step, path in enumerate(paths)]
        for path in paths:
            with open_source(path, source.options, name=source.name) as granule:
                granule.check()
        for path, version in zip(paths, versions, strict=True):
            with open_source(path, source.options, name=source.name) as granule:
                # By its values, so that a file that has grown by an hour brings only one new granule.
                granule.version = version[:16]
                yield granule
                source.notes |= granule.notes


@contextmanager
def telling_notes(source: Source) -> Iterator[None]:
    """Log a source's notes as warnings, once the work on it has succeeded."""
    yield
    tell_notes(source)


def tell_notes(source: Source, told: set[str] | None = None) -> None:
    """Log a source's notes as warnings. Those that were `told` of another file are not repeated."""
    told = set() if told is None else told
    for note in [note for note in source.notes.values() if note not in told]:
        told.add(note)
        logging.getLogger("seafront").warning("%s", one_line(f"{source.name}: {note}"))


class Names:
    """Gives ids to the granules of one command. A repeated granule keeps its id, and its other half gets a new one."""

    def __init__(self) -> None:
        self._shares: dict[str, Share] = {}

    def of(self, source: Source) -> str:
        name = free_id(source.family_id, source.granule_id, lambda: source.share, self._shares.get)
        self._shares[name] = source.share
        return name
