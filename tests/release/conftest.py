"""The release's files, as it left them and after today's service has run on them."""

import pytest

from tests.release.archive import unpack
from tests.release.resumption import resume

# It imports the release's internals, which today's code need not have.
collect_ignore = ["write_fixtures.py"]


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The unpacked archive. Do not alter it."""
    return unpack(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def resumption(tmp_path_factory):
    return resume(unpack(tmp_path_factory.mktemp("resumed")))
