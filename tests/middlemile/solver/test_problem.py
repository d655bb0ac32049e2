import numpy as np
import pytest
from middlemile.scoring import SEEDS, WEIGHTS, feasible_plan, plain_objective, plain_violations

from rkodist.middlemile.model.plan import changed_legs
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.problem import MiddleMile


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_is_the_penalty_for_each_violation_less_the_objective(random_network, seed):
    problem = MiddleMile.of(random_network(seed, 4), WEIGHTS)
    keys = np.random.default_rng(seed).random((8, problem.n_keys)) ** 3
    plans = [problem.decode(row) for row in keys]
    expected = [
        7.5 * sum(plain_violations(problem.network, plan).values()) - plain_objective(problem, plan)
        for plan in plans
    ]
    assert problem.cost(keys) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_makes_any_plan_feasible_and_leaves_a_feasible_one_alone(random_network, seed):
    problem = MiddleMile.of(random_network(seed, 4))
    plan = feasible_plan(problem, seed)
    assert plan.any()
    assert plain_violations(problem.network, plan) == {}
    assert (problem.repair(plan) == plan).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_walk_from_any_keys_keeps_pins_and_the_cap(random_network, seed):
    network, rng = random_network(seed, 4), np.random.default_rng(seed)
    start = feasible_plan(MiddleMile.of(network), seed)
    pinned = start & (rng.random(start.shape) < 0.2)
    problem = MiddleMile.of(
        network, constraints=SideConstraints(start, pinned, max_changes=3, fallback=start)
    )
    walked = problem.walk(rng.random(problem.n_keys), 20_000, 0.002, rng, None, {})
    for keys, cost in walked[:2], walked[2:4]:
        plan = problem.decode(keys)
        assert len(changed_legs(start, plan)) <= 3
        assert not (pinned & ~plan).any()
        assert cost == pytest.approx(-plain_objective(problem, plan), abs=1e-11)
    assert -walked.best_cost > plain_objective(problem, start)


def test_a_walk_changes_only_the_free_keys(random_network):
    problem, rng = MiddleMile.of(random_network(2, 5)), np.random.default_rng(0)
    keys, free = problem.encode(feasible_plan(problem, 0)), rng.random(problem.n_keys) < 0.5
    changed = problem.walk(keys, 5000, 1.0, rng, free, {}).keys != keys
    assert changed[free].any()
    assert not changed[~free].any()


def test_narrower_domains_keep_plans_and_move_a_pruned_truck_to_a_slot_that_is_left(random_network):
    problem = MiddleMile.of(random_network(4))
    plan = feasible_plan(problem, 0)
    leg, slot = np.argwhere(plan)[0]
    domains = plan | (problem.domains & (np.random.default_rng(0).random(plan.shape) < 0.5))
    domains[leg, slot] = False
    narrower = problem.revised({"domains": domains})
    adopted = narrower.decode(narrower.adopt(problem.encode(plan)[None], problem)[0])
    assert changed_legs(plan, adopted).tolist() == [leg]
    assert adopted[leg].any()
    assert not (adopted & ~domains).any()
