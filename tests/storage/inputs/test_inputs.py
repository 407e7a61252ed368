"""Where inputs may come from, and how they are fetched."""

import hashlib
import shutil

import pytest

import seafront
from storage.errors import InputError, UnavailableError
from storage.inputs.fetch import fetched
from storage.inputs.locations import InputRoots, expand_inputs


def test_only_files_under_a_root_are_admitted_once_dots_and_links_are_resolved(tmp_path):
    inside, outside = tmp_path / "in", tmp_path / "in-name-only"
    for folder in (inside, outside):
        folder.mkdir()
    (inside / "link.nc").symlink_to(outside / "secret.nc")
    roots = InputRoots((str(inside),))
    assert roots.admit(f"file://{inside}/a%20b/../c.nc") == str(inside / "c.nc")
    for uri in (outside / "x.nc", inside / ".." / "x.nc", inside / "link.nc", f"file://{inside}/%2e%2e/x.nc"):
        with pytest.raises(InputError, match="outside the input roots"):
            roots.admit(str(uri))


@pytest.mark.parametrize(
    "uri",
    [
        "https://data.example/sst2/x.nc",
        "https://data.example/sst/../x.nc",
        "https://data.example/sst/%252e%252e/x.nc",
        "https://data.example.other.example/sst/x.nc",
        "https://data.example@other.example/sst/x.nc",
        "https://data.example:8443/sst/x.nc",
        "http://data.example/sst/x.nc",
        "s3://bucket2/x.nc",
        "ftp://data.example/sst/x.nc",
        "https://[",
        "file://elsewhere/x.nc",
    ],
)
def test_an_address_is_judged_by_its_text_alone(uri):
    roots = InputRoots(("https://data.example/sst", "s3://bucket"), anywhere_local=True)
    assert roots.admit("https://data.example/sst/a/x.nc?token=1")
    assert roots.admit("s3://bucket/a b.nc")
    with pytest.raises(InputError):
        roots.admit(uri)


def test_a_folder_gives_its_granules_and_not_partial_downloads_or_the_store(tmp_path):
    for name in ("a.nc", "deep/B", "c.nc.part", ".d.nc", "a.nc.md5", "store/l2/e.nc", ".snapshots/f.nc"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert expand_inputs([str(tmp_path)], skip=[tmp_path / "store"]) == [
        str(tmp_path / "a.nc"),
        str(tmp_path / "deep/B"),
    ]


def test_downloads_give_the_same_product_and_keep_their_signature_out_of_it(granule, web, s3, tmp_path):
    shutil.copy(granule, web.folder / "a granule.nc")
    s3.upload_file(str(granule), s3.bucket, "in/a granule.nc")
    expected = seafront.grid(granule, tmp_path / "l3u.nc")
    for uri in (f"s3://{s3.bucket}/in/a granule.nc", f"{web.url}/a granule.nc?signature=hush"):
        assert seafront.grid(uri, tmp_path / "l3u.nc") == expected
    assert b"hush" not in (tmp_path / "l3u.nc").read_bytes()


def test_a_download_is_checked_against_its_size_its_checksum_and_the_limit(web):
    (web.folder / "x").write_bytes(b"12345")

    def fetch(name="x", max_bytes=99, **claims):
        with fetched(f"{web.url}/{name}", InputRoots((web.url,)), max_bytes=max_bytes, **claims) as path:
            return path.read_bytes()

    assert fetch(size=5, checksum=f"md5:{hashlib.md5(b'12345').hexdigest()}") == b"12345"
    for wrong, cause in (
        ({"size": 4}, "not the 4"),
        ({"checksum": "sha256:00"}, "checksum"),
        ({"max_bytes": 4}, "limit"),
    ):
        with pytest.raises(InputError, match=cause):
            fetch(**wrong)
    with pytest.raises(UnavailableError, match="404"):
        fetch("absent")


def test_a_redirect_is_followed_only_within_the_roots(web):
    (web.folder / "open").mkdir()
    (web.folder / "open" / "x").write_bytes(b"data")
    web.redirects |= {"/open/near": "/open/x", "/open/far": "/private/x"}
    roots = InputRoots((f"{web.url}/open",))
    with fetched(f"{web.url}/open/near", roots, max_bytes=9) as path:
        assert path.read_bytes() == b"data"
    with pytest.raises(InputError, match="outside the input roots"), fetched(f"{web.url}/open/far", roots, max_bytes=9):
        pass
    assert "/private/x" not in web.requests
