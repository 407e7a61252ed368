"""One contract for a folder and for a bucket."""

import base64
import hashlib
import json

import pytest
from botocore.httpsession import URLLib3Session

from storage.errors import InputError
from storage.store.opening import FORMAT_VERSION, MARK, open_store, volume_at
from storage.volumes.bucket import Bucket


@pytest.fixture(params=["folder", "bucket"])
def volume(request, tmp_path):
    location = (
        str(tmp_path / "store") if request.param == "folder" else f"s3://{request.getfixturevalue('s3').bucket}/a"
    )
    return open_store(volume_at(location), create=True)


def test_files_are_written_listed_and_deleted(volume):
    for key in ("a/b/1", "a/2", "ab/3"):
        volume.write(key, key.encode())
    assert [(entry.key, entry.size) for entry in volume.entries("a")] == [("a/2", 3), ("a/b/1", 5)]
    assert (volume.folders("a"), volume.folders("none"), volume.entries("none")) == (["b"], [], [])
    volume.delete("a/2")
    volume.delete("a/2")
    assert (volume.read("a/2"), volume.read("a/b/1")) == (None, b"a/b/1")
    volume.delete_tree("a")
    assert (volume.entries("a"), volume.read("ab/3")) == ([], b"ab/3")


def test_a_tree_is_replaced_whole_or_not_at_all(volume):
    def interrupted():
        yield "x", b"2"
        raise OSError("disk full")

    volume.write_tree("t", [("x", b"1"), ("deep/y", b"1")])
    with pytest.raises(OSError, match="disk full"):
        volume.write_tree("t", interrupted())
    assert volume.read("t/x") == b"1"
    volume.write_tree("t", [("x", b"3")])
    assert [(entry.key, volume.read(entry.key)) for entry in volume.entries("t")] == [("t/x", b"3")]


def test_a_file_goes_in_from_scratch_and_comes_back_local(volume):
    with volume.scratch() as scratch:
        (scratch / "new").write_bytes(b"data")
        volume.put("l2/new.nc", scratch / "new")
    with volume.local("l2/new.nc") as path:
        assert path.read_bytes() == b"data"
    assert not scratch.exists()


def test_a_store_from_a_later_release_is_refused(volume):
    volume.write(MARK, json.dumps({"format_version": FORMAT_VERSION + 1}).encode())
    with pytest.raises(InputError, match=f"has format {FORMAT_VERSION + 1}; this release reads up to"):
        open_store(volume, create=True)


def test_a_bulk_delete_carries_the_checksum_that_older_minio_insists_on(s3, monkeypatch):
    sent, send = [], URLLib3Session.send
    monkeypatch.setattr(URLLib3Session, "send", lambda session, request: sent.append(request) or send(session, request))
    volume = Bucket(f"s3://{s3.bucket}/store")
    volume.write("a/b", b"")
    volume.delete_tree("a")
    assert base64.b64decode(sent[-1].headers["Content-MD5"]) == hashlib.md5(sent[-1].body).digest()
