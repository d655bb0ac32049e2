import numpy as np
import pytest

from rkodist.middlemile import read_network
from rkodist.middlemile.regions import split_legs
from support import ROOT


@pytest.mark.parametrize("count", [2, 3, 4])
def test_regions_are_balanced_and_few_legs_cross_them(count):
    network = read_network(ROOT / "examples" / "eu-366")
    origin, destination = split_legs(network, count, np.random.default_rng(count))
    assert np.bincount(origin) == pytest.approx([network.n_legs / count] * count, rel=0.3)
    assert (origin == destination).mean() > 0.6
