"""Write a command's output whole or not at all, and never over one of its inputs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from storage.errors import InputError
from storage.inputs.locations import is_remote, local_path
from storage.volumes.atomic import replacing

Location = str | PathLike[str]


@contextmanager
def writing(path: Path, inputs: Iterable[Location]) -> Iterator[Path]:
    """Yield a path to write, which becomes `path` if the block succeeds. A failure raises `InputError`."""
    if path.resolve() in {local_path(str(given)) for given in inputs if not is_remote(str(given))}:
        raise InputError(path, "is an input; choose another name for the output")
    try:
        with replacing(path) as partial:
            yield partial
    except (OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not str(error).startswith("NetCDF"):
            raise
        raise InputError(path, f"cannot be written: {getattr(error, 'strerror', None) or error}") from error
