import numpy as np
import pytest
from middlemile.scoring import KINDS, SEEDS, WEIGHTS, plain_objective, plain_violations

from random_networks import random_plan
from rkodist.compiled.rng import new_rng_state
from rkodist.middlemile.kernel.walk import walk
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.operator_weights import (
    leg_classes,
    move_prior,
    move_statistics,
    operator_weights,
)
from rkodist.middlemile.solver.problem import MiddleMile


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("seed", SEEDS)
def test_incremental_equals_full_scoring_after_any_moves(random_network, seed, kind):
    delays = kind[0]
    problem, rng = MiddleMile.of(random_network(seed, 4, *kind), WEIGHTS), np.random.default_rng(seed)
    state, counters = problem.state, problem.state.move.counters[0]
    problem.load(problem.slots_of(random_plan(problem.network, seed)))
    trucks = problem.decoder.trucks[problem.domains.any(axis=1)[problem.decoder.trucks // 4]]
    classes, seen = leg_classes(state.fleet.legs, problem.leg_weight), set()
    for moves, temperature in [(1, 1.0), (7, 1.0), (500, 1.0), (3000, 0.01), (3000, 0.001), (500, 0.0)]:
        operators = operator_weights(trucks, classes, move_statistics({}), moves, move_prior((), delays), rng)
        walk(
            state, operators, moves, temperature, 0.01, -np.inf, state.fleet.slots.copy(), new_rng_state(rng)
        )
        plan = plan_of(state.fleet.slots)
        assert counters["objective"] == pytest.approx(plain_objective(problem, plan), abs=1e-11)
        assert plain_violations(problem.network, plan) == {}
        seen.add(plan.tobytes())
    assert len(seen) > 3
