import pytest

from random_networks import write_random_network
from rkodist.middlemile import read_network


@pytest.fixture
def random_network(tmp_path):
    def read(seed, size=3, delays=False):
        return read_network(write_random_network(tmp_path / f"network-{seed}-{delays}", seed, size, delays))

    return read


@pytest.fixture
def small_folder(tmp_path):
    """About sixty legs, with inventory."""
    return write_random_network(tmp_path / "network", seed=7, size=6)
