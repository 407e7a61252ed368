"""A file with many times is many granules."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from storage.errors import FormatError
from storage.readers.file_source import FileSource, open_source


def granules_in(source: FileSource) -> Iterator[FileSource]:
    """Yield a source with one time itself, or else each of its times as a file of its own, open until the next.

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
