"""With varying transit times, the model plans on a quantile and the expected coverage decides."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cp.tiny import SEEDS, all_side_constraints, build, enumerated, hours, score, task_of, times
from cp_scopes import solve

from random_networks import random_plan, write_random_network
from rkodist.middlemile.io import read_network
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.objective import path_coverage
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.search.advisers.advice import AdviserContext
from rkodist_cp.middlemile.adviser import CpAdviser
from rkodist_cp.middlemile.improving import Improver
from rkodist_cp.middlemile.model import Limit
from rkodist_cp.middlemile.pruning import prune

AMPLE = Limit(20, by_clock=False)


@cache
def enumerated_with_delays(seed):
    """A tiny network whose trucks may be early or late, its feasible plans, and their coverage by path and day."""
    network, plans = enumerated(seed)
    rng, planned = np.random.default_rng(seed), network.legs.transit
    leg = np.repeat(np.arange(network.n_legs), 2)
    slots = planned[leg] + rng.choice([-1, 0, 1, 2, 4, 97], len(leg))
    network = replace(network, transit_times=TransitTimes.of(planned, leg, slots, rng.random(len(leg))))
    return network, plans, np.array([path_coverage(network, plan) for plan in plans])


def one_leg(**station):
    """It is planned at an hour, and takes two on four days in ten."""
    nodes = {"W1": {"outbound_hours": hours(range(36, 48))}, "S1": {"cutoff": "12:00", **station}}
    trips = [
        {"origin": "W1", "destination": "S1", "minutes": minutes, "share": share}
        for minutes, share in ((60, 6), (120, 4))
    ]
    return build(nodes, {"W1>S1": (60, 1)}, {"W1>S1": 1}, transit_times=trips)


def leaving_at(network, slot):
    plan = empty_plan(network)
    plan[0, slot] = True
    return plan


def advise(network, plan):
    problem = MiddleMile.of(network)
    adviser = CpAdviser(problem, "coverage", 1)
    adviser.warm_up()
    advice = adviser.advise(
        problem.encode(plan), 0.2, AdviserContext(0, True, {}, {"domains": network.open_slots})
    )
    return problem.decode(advice.keys[0]), advice


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_pruning_leaves_a_plan_that_is_as_good_on_every_path_and_day(seed):
    network, plans, shares = enumerated_with_delays(seed)
    for constraints in all_side_constraints(seed, plans):
        allowed = np.array([constraints.are_met_by(network, plan) for plan in plans])
        pruned_away = (np.array(plans) & ~prune(network, constraints).domains).any(axis=(1, 2))
        left = np.unique(shares[allowed & ~pruned_away], axis=0)
        for lost in np.unique(shares[allowed & pruned_away], axis=0):
            assert (left >= lost - 1e-12).all(axis=(1, 2)).any()


def test_the_random_networks_still_have_dominated_slots():
    results = [prune(enumerated_with_delays(seed)[0], SideConstraints()) for seed in SEEDS[:12]]
    assert sum(result.dominated > 0 for result in results) >= 3


def test_the_best_departure_stays_though_certain_times_would_prune_it():
    network = one_leg()
    best = max(range(36, 48), key=lambda slot: score(network, leaving_at(network, slot)))
    assert best == 40
    assert not prune(replace(network, transit_times=None), SideConstraints()).domains[0, best]
    # The last departures for two hours and for one.
    assert times(network, prune(network, SideConstraints()).domains) == {"W1>S1": ["10:00", "11:00"]}


@pytest.mark.parametrize(("level", "departure"), [(0.6, "11:00"), (0.9, "10:00")])
def test_the_cutoff_is_planned_on_the_quantile(level, departure):
    network = one_leg()
    solution = solve(task_of(network).simplified(empty_plan(network), level), empty_plan(network), AMPLE)
    assert times(network, solution.plan) == {"W1>S1": [departure]}
    assert solution.value == pytest.approx(score(network, solution.plan))


def test_the_rules_stay_on_the_planned_times():
    # Two hours after these departures, the dock has closed.
    network = one_leg(inbound_hours="10:00-10:45")
    solution = solve(task_of(network).simplified(empty_plan(network), 0.9), empty_plan(network), AMPLE)
    assert times(network, solution.plan) == {"W1>S1": ["09:30"]}


def test_a_plan_that_is_better_only_on_the_quantile_is_dropped():
    network = one_leg()
    solution = solve(task_of(network).simplified(empty_plan(network), 0.6), leaving_at(network, 40), AMPLE)
    assert times(network, solution.plan) == {"W1>S1": ["10:00"]}


def test_the_adviser_gives_up_on_time_coverage_for_expected_coverage():
    network = one_leg()
    plan, _ = advise(network, leaving_at(network, 44))
    assert times(network, plan) == {"W1>S1": ["10:00"]}


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_best_plan_is_not_made_worse_and_nothing_is_proven(seed):
    network, plans, shares = enumerated_with_delays(seed)
    groups = demand_groups(network)
    values = [groups.total(each @ DEFAULT_WEIGHTS) for each in shares]
    plan, advice = advise(network, plans[np.argmax(values)])
    assert not violations(network, plan) and score(network, plan) == pytest.approx(max(values))
    assert (advice.bound, advice.is_optimal, advice.wants_longer) == (None, False, False)
    solution = solve(task_of(network).simplified(empty_plan(network), 1), plans[0], AMPLE)
    assert (solution.status, solution.bound) == ("feasible", None)


def test_package_speed_is_still_proven_on_the_planned_times():
    network = one_leg()
    improver = Improver(network, demand_groups(network), DEFAULT_WEIGHTS, SideConstraints(), "speed")
    result = improver.improve(empty_plan(network), network.open_slots, {}, 0, 5, False)
    assert result.optimal and times(network, result.plan) == {"W1>S1": ["11:00"]}


@pytest.mark.parametrize("seed", range(6))
def test_scoring_only_the_touched_paths_gives_the_full_score(tmp_path, seed):
    network, weights = read_network(write_random_network(tmp_path, seed, delays=True)), (0.5, 3, 0, 1)
    task, other = task_of(network, weights=weights), random_plan(network, seed + 1)
    scored = task.evaluate(random_plan(network, seed))
    for leg in range(network.n_legs):
        plan = scored.plan.copy()
        plan[leg] = other[leg]
        scored = task.evaluate(plan, scored)
        assert scored.value == pytest.approx(score(network, plan, weights=weights), abs=1e-9)
