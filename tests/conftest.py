import gc
import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from benchmarks.real_data import DATA
from tests.support.granules import small_granule
from tests.support.needs import missing

pytest_plugins = ["tests.support.servers"]

UNSYNCED = str(Path(__file__).parent / "support" / "unsynced")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_environment():
    """No settings of the developer's, and no way for an S3 client to go looking for credentials."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("SEAFRONT_", "AWS_")):
                patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1,localhost",
        }.items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="session", autouse=True)
def unsynced():
    """No power is cut here, so neither a test nor what it starts waits for the disk, as a granule does 200 times."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("os.fsync", lambda descriptor: None)
        patch.setenv("PYTHONPATH", UNSYNCED, prepend=os.pathsep)
        yield


@pytest.fixture
def synced(monkeypatch):
    """Services write at their true pace, so that a fault finds them at work."""
    monkeypatch.setenv("PYTHONPATH", os.environ["PYTHONPATH"].removeprefix(UNSYNCED).lstrip(os.pathsep))


@pytest.fixture(scope="session", autouse=True)
def thrifty():
    gc.freeze()  # or every full collection walks all the libraries
    with threadpool_limits(1):  # the other core has tests of its own
        yield


@pytest.fixture(scope="session")
def data():
    if not (DATA / "l2p").is_dir():
        missing(f"the real satellite files are not in {DATA}; set SEAFRONT_TEST_DATA")
    return DATA.resolve()


@pytest.fixture(scope="session")
def granule(tmp_path_factory):
    """A clean, simulated VIIRS L2P at night, with coast, cloud, bow-tie and water to restore. Do not alter it."""
    return small_granule(tmp_path_factory.mktemp("clean"))


@pytest.fixture(scope="session")
def night(tmp_path_factory):
    """Three satellites' looks at one night."""
    folder = tmp_path_factory.mktemp("night")
    platforms = ("NPP", "N20", "N21")
    return [small_granule(folder, platform=name, minutes=50 * index, side=96) for index, name in enumerate(platforms)]


def pytest_terminal_summary(terminalreporter):
    """Say what was skipped in one line for each cause, where pytest would print one for each test."""
    causes = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.getreports("skipped"))
    for cause, count in causes.most_common():
        terminalreporter.line(f"Skipped {count} test(s), because {cause}")
