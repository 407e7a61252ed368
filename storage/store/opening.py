"""Open a store, and check that this release can read its format."""

import json
from pathlib import Path

from storage.errors import InputError
from storage.inputs.locations import without_secrets
from storage.volumes.folder import Folder
from storage.volumes.volume import Volume

FORMAT_VERSION = 2
"""Raise it with any change to the store that the last release would misread, so that it refuses the store."""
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
        if create and volume.read(MARK) is None:
            if isinstance(volume, Folder):
                volume.root.mkdir(parents=True, exist_ok=True)
            # A store that has lost its mark may be an earlier release's, and upgrading it again does no harm.
            mark_format(volume, 1 if volume.folders("catalog") else FORMAT_VERSION)
        version = format_of(volume)
    except OSError as error:
        raise InputError(volume.uri(), f"cannot be used as the store: {error.strerror or error}") from error
    if version > FORMAT_VERSION:
        raise InputError(volume.uri(), f"has format {version}; this release reads up to {FORMAT_VERSION}")
    if isinstance(volume, Folder):
        volume.landmark = MARK
    return volume


def format_of(volume: Volume) -> int:
    """The version of a store's format."""
    if (mark := volume.read(MARK)) is None:
        store, inside, _ = volume.uri().partition("/l3s.zarr")
        raise InputError(
            volume.uri(), "is not a Seafront store" + f"; give the one that holds it, {store}" * bool(inside)
        )
    try:
        return int(json.loads(mark)["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        cause = f'is damaged; if this release wrote the store, it should hold {{"format_version": {FORMAT_VERSION}}}'
        raise InputError(volume.uri(MARK), cause) from error


def mark_format(volume: Volume, version: int = FORMAT_VERSION) -> None:
    volume.write(MARK, json.dumps({"format_version": version}).encode())
