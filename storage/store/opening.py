"""Open a store, and check that this release can read its format."""

import json
from pathlib import Path

from storage.errors import InputError
from storage.inputs.locations import without_secrets
from storage.volumes.folder import Folder
from storage.volumes.volume import Volume

FORMAT_VERSION = 1
MARK = "seafront-store.json"


def volume_at(location: str) -> Volume:
    """The folder or the bucket that a store's location names."""
    if location.startswith("s3://"):
        from storage.volumes.bucket import Bucket  # slow to import, and seldom needed

        return Bucket(location)
    if "://" in location:
        raise InputError(without_secrets(location), "a store is a folder or an s3:// address")
    return Folder(Path(location))


def open_store(volume: Volume, *, create: bool = False) -> Volume:
    """Check that a volume holds a store that this release can read, and return it. With `create`, start one."""
    try:
        mark = volume.read(MARK)
        if mark is None and create:
            if isinstance(volume, Folder):
                volume.root.mkdir(parents=True, exist_ok=True)
            volume.write(MARK, mark := json.dumps({"format_version": FORMAT_VERSION}).encode())
        if mark is None:
            raise InputError(volume.uri(), "is not a Seafront store")
        version = int(json.loads(mark)["format_version"])
    except OSError as error:
        raise InputError(volume.uri(), f"cannot be used as the store: {error.strerror or error}") from error
    except (ValueError, KeyError, TypeError) as error:
        cause = f'is damaged; if this release wrote the store, it should hold {{"format_version": {FORMAT_VERSION}}}'
        raise InputError(volume.uri(MARK), cause) from error
    if version > FORMAT_VERSION:
        raise InputError(volume.uri(), f"has format {version}; this release reads up to {FORMAT_VERSION}")
    if isinstance(volume, Folder):
        volume.landmark = MARK
    return volume
