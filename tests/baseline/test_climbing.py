import numpy as np
import pytest
from baseline.small import departures, network_of

from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist_baseline.climbing import hill_climb
from rkodist_baseline.greedy import greedy


def objective(problem, plan):
    return -problem.cost(problem.encode(plan)[None])[0]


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
