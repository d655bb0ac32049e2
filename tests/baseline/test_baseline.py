import numpy as np
import pytest

from rkodist.middlemile import read_network
from rkodist.middlemile.model.clock import clock_time
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.problem import MiddleMile
from rkodist_baseline.climbing import hill_climb
from rkodist_baseline.greedy import greedy
from rkodist_baseline.physics import law_of_physics
from support import write_network


def network_of(folder, nodes, legs, paths):
    headers = "node,kind,cutoff,outbound_per_hour\n", "origin,destination,transit_minutes\n", "route,volume\n"
    return read_network(
        write_network(folder, nodes=headers[0] + nodes, legs=headers[1] + legs, paths=headers[2] + paths)
    )


def departures(plan):
    return [clock_time(slot) for slot in np.nonzero(plan)[1]]


def objective(problem, plan):
    return -problem.cost(problem.encode(plan)[None])[0]


@pytest.fixture
def fork(tmp_path):
    """The near station could be served from 23:00, and the far and busier one only from 14:00."""
    nodes = "W,warehouse,,\nC,sort_center,,\nNear,station,08:00,\nFar,station,08:00,"
    return network_of(tmp_path, nodes, "W,C,480\nC,Near,60\nC,Far,600", "W>C>Near,1\nW>C>Far,9")


def test_the_law_of_physics_takes_the_latest_of_the_fastest_paths(fork):
    assert departures(law_of_physics(fork)) == ["23:00", "07:00", "22:00"]


def test_the_greedy_places_last_legs_first_and_then_weighs_volume(fork):
    assert departures(greedy(MiddleMile.of(fork))) == ["14:00", "07:00", "22:00"]


def test_the_climb_swaps_two_trucks_at_a_dock(tmp_path):
    nodes = "W,warehouse,,1\nSmall,station,08:00,\nBig,station,08:00,"
    problem = MiddleMile.of(network_of(tmp_path, nodes, "W,Small,720\nW,Big,720", "W>Small,1\nW>Big,9"))
    plan = np.zeros((2, 96), bool)
    plan[0, 80] = plan[1, 76] = True
    assert departures(hill_climb(problem, plan, np.random.default_rng(0))) == ["19:00", "20:00"]


@pytest.mark.parametrize("seed", range(4))
def test_no_single_change_improves_a_climbed_plan(random_network, seed):
    problem = MiddleMile.of(random_network(seed).with_max_waves(1))
    plan = hill_climb(problem, greedy(problem), np.random.default_rng(seed))
    assert violations(problem.network, plan) == []
    for leg, slot in np.argwhere(problem.domains)[::5]:
        other = plan.copy()
        other[leg] = np.arange(96) == slot
        assert objective(problem, other) <= objective(problem, plan) + 1e-4
