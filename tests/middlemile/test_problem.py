import numpy as np
import pytest

from random_networks import random_plan
from rkodist.compiled.rng import new_rng_state
from rkodist.middlemile import read_network
from rkodist.middlemile.decoder import plan_of
from rkodist.middlemile.kernel.walk import walk
from rkodist.middlemile.model.coverage import coverage
from rkodist.middlemile.model.plan import SideConstraints, changed_legs
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.operator_weights import leg_classes, operator_weights, record_in
from rkodist.middlemile.problem import MiddleMile
from rkodist.middlemile.regions import split_legs
from rkodist.middlemile.single_moves import tidy
from support import ROOT

SEEDS = range(12)
WEIGHTS = (0.5, 2.0, 1.0, 0.25)


def full_objective(problem, plan):
    return float(np.dot(problem.weights, coverage(problem.network, problem.groups, plan)))


def feasible_plan(problem, seed):
    return problem.repair(random_plan(problem.network, seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_incremental_equals_full_scoring_after_any_moves(random_network, seed):
    problem, rng = MiddleMile.of(random_network(seed, 4), WEIGHTS), np.random.default_rng(seed)
    state, tally = problem.state, problem.state.move.tally[0]
    problem.load(problem.slots_of(random_plan(problem.network, seed)))
    trucks = problem.decoder.trucks[problem.domains.any(axis=1)[problem.decoder.trucks // 4]]
    classes, seen = leg_classes(state.fleet.legs, problem.leg_weight), set()
    for moves, temperature in [(1, 1.0), (7, 1.0), (500, 1.0), (3000, 0.01), (3000, 0.001), (500, 0.0)]:
        operators = operator_weights(trucks, classes, record_in({}), moves, False, rng)
        walk(
            state, operators, moves, temperature, 0.01, -np.inf, state.fleet.slots.copy(), new_rng_state(rng)
        )
        plan = plan_of(state.fleet.slots)
        assert tally["objective"] == pytest.approx(full_objective(problem, plan), abs=1e-11)
        assert violations(problem.network, plan) == []
        seen.add(plan.tobytes())
    assert len(seen) > 3


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_is_the_penalty_for_each_violation_less_the_objective(random_network, seed):
    problem = MiddleMile.of(random_network(seed, 4), WEIGHTS)
    keys = np.random.default_rng(seed).random((8, problem.n_keys)) ** 3
    plans = [problem.decode(row) for row in keys]
    expected = [
        7.5 * len(violations(problem.network, plan)) - full_objective(problem, plan) for plan in plans
    ]
    assert problem.cost(keys) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_decoding_an_encoded_plan_returns_it(random_network, seed):
    problem = MiddleMile.of(random_network(seed))
    plan = random_plan(problem.network, seed) & problem.network.open_slots
    plan[plan.sum(axis=1) > problem.network.legs.waves] = False
    keys = problem.encode(plan)
    assert ((keys >= 0) & (keys < 1)).all()
    assert (problem.decode(keys) == plan).all()


def test_keys_bin_evenly_over_the_open_slots_and_no_truck(random_network):
    problem = MiddleMile.of(random_network(1))
    slots = np.flatnonzero(problem.network.open_slots[0])
    keys = (np.arange(len(slots) + 1) + 0.01) / (len(slots) + 1)
    decoded = [np.flatnonzero(problem.decode(np.full(problem.n_keys, key))[0]).tolist() for key in keys]
    assert decoded == [[slot] for slot in slots] + [[]]


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_makes_any_plan_feasible_and_leaves_a_feasible_one_alone(random_network, seed):
    problem = MiddleMile.of(random_network(seed, 4))
    plan = feasible_plan(problem, seed)
    assert plan.any()
    assert violations(problem.network, plan) == []
    assert (problem.repair(plan) == plan).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_tidying_loses_nothing_and_leaves_no_leg_empty_where_a_truck_fits(random_network, seed):
    problem = MiddleMile.of(random_network(seed, 4), (1.0, 0.0, 0.0, 0.0))
    plan = feasible_plan(problem, seed)
    plan[::3] = False
    tidied = tidy(problem, plan)
    assert full_objective(problem, tidied) >= full_objective(problem, plan) - 1e-12
    assert violations(problem.network, tidied) == []
    for leg, slot in np.argwhere(problem.network.open_slots & ~tidied.any(axis=1)[:, None]):
        fuller = tidied.copy()
        fuller[leg, slot] = True
        assert violations(problem.network, fuller)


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
        assert cost == pytest.approx(-full_objective(problem, plan), abs=1e-11)
    assert -walked.best_cost > full_objective(problem, start)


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


@pytest.mark.parametrize("count", [2, 3, 4])
def test_regions_are_balanced_and_few_legs_cross_them(count):
    network = read_network(ROOT / "examples" / "eu-366")
    origin, destination = split_legs(network, count, np.random.default_rng(count))
    assert np.bincount(origin) == pytest.approx([network.n_legs / count] * count, rel=0.3)
    assert (origin == destination).mean() > 0.6
