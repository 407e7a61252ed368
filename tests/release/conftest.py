"""Each release's files, as it left them and after today's service has run on them."""

import pytest

from tests.release.archive import RELEASES
from tests.release.resumption import resume

# It imports the releases' internals, which today's code need not have.
collect_ignore = ["write_fixtures.py"]


@pytest.fixture(scope="module", params=RELEASES.values(), ids=str)
def pinned(request):
    return request.param


@pytest.fixture(scope="module")
def release(pinned, tmp_path_factory):
    """The unpacked archive. Do not alter it."""
    return pinned.unpack(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def resumption(pinned, tmp_path_factory):
    return resume(pinned, pinned.unpack(tmp_path_factory.mktemp("resumed")))
