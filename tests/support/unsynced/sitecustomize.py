"""A process with this folder on its PYTHONPATH never waits for the disk."""

import os

os.fsync = lambda descriptor: None
