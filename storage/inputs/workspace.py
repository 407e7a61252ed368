"""The folder in which one user's Seafront processes on this host share unfinished downloads and turns at servers."""

import hashlib
import os
import stat
from pathlib import Path
from tempfile import gettempdir

from storage.errors import InputError


def workspace(part: str) -> Path:
    """Make one of the workspace's folders, and return it."""
    root = Path(gettempdir()) / f"seafront-inputs-{os.getuid()}"
    root.mkdir(mode=0o700, exist_ok=True)
    status = root.lstat()
    # Its name can be guessed, so another user might have made it first.
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise InputError(root, "is not a private folder of this user; remove it, or set TMPDIR")
    (root / part).mkdir(exist_ok=True)
    return root / part


def short_hash(text: str) -> str:
    """A name for any text, safe in paths and keys."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]
