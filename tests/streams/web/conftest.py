import shutil
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

from storage.volumes.folder import Folder
from tests.support.browser import DESK, Visit
from tests.support.mapped_store import mapped_store
from tests.support.needs import program
from tests.support.page_server import PageServer


@pytest.fixture(scope="session")
def mapped(tmp_path_factory):
    """The pipeline that made the store. Do not alter the store."""
    return mapped_store(tmp_path_factory.mktemp("mapped"))


@pytest.fixture(scope="module")
def browser(mapped):
    """It keeps an event loop running in the tests' thread, so it comes after the store and ends with the module."""
    with sync_playwright() as playwright:
        # Left alone, the browser calls home. With this it can resolve no name but one, which is not a secure origin.
        rules = "--host-resolver-rules=MAP boat.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        chromium = program("chromium", "chromium-browser")
        yield playwright.chromium.launch(executable_path=chromium, args=[rules, "--no-proxy-server"])


@pytest.fixture
def server(mapped, tmp_path):
    """The page, over a copy of the store."""
    with PageServer(Folder(shutil.copytree(mapped.volume.root, tmp_path / "store")), mapped.settings) as server:
        yield server


@pytest.fixture
def visit(browser):
    """Opens an address on a new device, or on that of another visit. No script may fail or ask another host."""
    problems = []

    def open_page(address, device=DESK, *, beside=None):
        page = (beside.context if beside else contexts.enter_context(browser.new_context(**device))).new_page()
        hosts = (urlsplit(address).netloc, "")
        page.on("request", lambda request: urlsplit(request.url).netloc in hosts or problems.append(request.url))
        page.on("console", lambda line: line.text.startswith("Failed to load") or problems.append(line.text))
        for event in ("pageerror", "dialog"):
            page.on(event, problems.append)
        page.goto(address)
        return Visit(page).settled()

    with ExitStack() as contexts:
        yield open_page
    assert not problems
