import gc

import pytest

from random_networks import write_random_network
from rkodist.middlemile import read_network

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
    def read(seed, size=3, delays=False):
        return read_network(write_random_network(tmp_path / f"network-{seed}-{delays}", seed, size, delays))

    return read


@pytest.fixture
def small_folder(tmp_path):
    """About sixty legs, with inventory."""
    return write_random_network(tmp_path / "network", seed=7, size=6)
