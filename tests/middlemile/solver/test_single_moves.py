import numpy as np
import pytest
from middlemile.scoring import SEEDS, feasible_plan, plain_objective, plain_violations

from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.single_moves import tidy


@pytest.mark.parametrize("seed", SEEDS)
def test_tidying_loses_nothing_and_leaves_no_leg_empty_where_a_truck_fits(random_network, seed):
    problem = MiddleMile.of(random_network(seed, 4), (1.0, 0.0, 0.0, 0.0))
    plan = feasible_plan(problem, seed)
    plan[::3] = False
    tidied = tidy(problem, plan)
    assert plain_objective(problem, tidied) >= plain_objective(problem, plan) - 1e-12
    assert plain_violations(problem.network, tidied) == {}
    for leg, slot in np.argwhere(problem.network.open_slots & ~tidied.any(axis=1)[:, None]):
        fuller = tidied.copy()
        fuller[leg, slot] = True
        assert plain_violations(problem.network, fuller)
