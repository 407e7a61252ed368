"""What some tests need from the machine."""

import os
import shutil
from pathlib import Path

import pytest


def missing(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or missing(f"{names[0]} is not installed")


def etopo5():
    """A real grid of the sea floor, with longitudes from 0 to 360."""
    path = Path("/usr/share/ferret-vis/data/etopo5.cdf")
    return path if path.exists() else missing("Debian's ferret-datasets is not installed")
