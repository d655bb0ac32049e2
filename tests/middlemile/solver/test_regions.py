import numpy as np
import pytest

from rkodist.middlemile import read_network
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.regions import split_legs
from support import ROOT


@pytest.fixture(scope="module")
def network():
    return read_network(ROOT / "examples" / "eu-366")


@pytest.mark.parametrize("count", [2, 3, 4, 8])
def test_regions_are_balanced_and_cut_fewer_legs_than_chance(network, count):
    origin, destination = split_legs(network, count, np.random.default_rng(count))
    assert np.bincount(destination) == pytest.approx([network.n_legs / count] * count, rel=0.2)
    assert (origin != destination).mean() < 0.7 * (1 - 1 / count)


def test_the_trucks_into_a_node_share_a_region(network):
    problem = MiddleMile.of(network)
    assert problem.max_regions == 8
    regions = problem.regions(8, np.random.default_rng(1))
    assert set(regions) == set(range(8))
    assert len(set(zip(problem.key_groups, regions, strict=True))) == len(set(problem.key_groups))
