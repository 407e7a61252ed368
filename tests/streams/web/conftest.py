import pytest

from tests.support.mapped_store import mapped_store


@pytest.fixture(scope="session")
def mapped(tmp_path_factory):
    """The pipeline that made the store. Do not alter the store."""
    return mapped_store(tmp_path_factory.mktemp("mapped"))
