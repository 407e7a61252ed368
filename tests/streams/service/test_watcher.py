import os
import time

from seafront.settings.model import WatchSettings
from storage.volumes.folder import Folder
from streams.service.watcher import Watcher


def test_a_file_that_was_finished_before_it_was_moved_in_need_not_settle_again(tmp_path):
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    for path in (tmp_path / "moved.nc", inbox / "written.nc"):
        path.write_bytes(b"CDF")
    os.utime(tmp_path / "moved.nc", (time.time() - 700,) * 2)
    moved = (tmp_path / "moved.nc").rename(inbox / "moved.nc")
    watcher = Watcher(inbox, Folder(tmp_path / "store"), WatchSettings(settle_s=600), None)
    assert list(watcher._settled(set(inbox.iterdir()))) == [moved]
