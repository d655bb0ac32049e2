import gc
import importlib.util
import shutil

import pytest

from random_networks import write_random_network
from rkodist.middlemile import read_network
from support import require

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# With a cold cache, one process compiles the middle mile's kernels while the other runs tests that need none.
# The comparisons compile the rest. The long tests of Ray come next, so that no process is left with one at the end.
FIRST = (
    "tests/middlemile/kernel/test_delta_evaluation.py",
    "tests/search/",
    "tests/cli/test_comparisons.py",
    "tests/cluster/",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(prefix) for prefix in FIRST])


def pytest_collection_finish():
    """The libraries' objects live to the end, and each full collection would go through them all."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def random_network(tmp_path):
    """With `freight`, the networks of odd seeds also have sites with several roles."""

    def read(seed, size=3, delays=False, freight=False, level=None):
        folder = tmp_path / f"network-{seed}-{delays}-{freight}"
        return read_network(write_random_network(folder, seed, size, delays, freight)).with_service_level(
            level
        )

    return read


@pytest.fixture
def small_folder(tmp_path):
    """About sixty legs, with inventory."""
    return write_random_network(tmp_path / "network", seed=7, size=6)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium and importlib.util.find_spec("playwright"), "chromium and playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def open_report(browser):
    """Opens a report offline, and fails on any request, dialog or error."""
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith("/report.html") or trouble.append(request.url))

    def opened(folder):
        page.goto((folder / "report.html").as_uri())
        assert "NaN" not in page.inner_html("main") and "undefined" not in page.inner_html("main")
        return page

    yield opened
    page.close()
    assert not trouble
