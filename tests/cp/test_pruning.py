from itertools import product

import numpy as np
import pytest
from cp.tiny import SEEDS, all_side_constraints, build, enumerated, hours, times

from rkodist.middlemile.model.objective import path_leads
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist_cp.middlemile.pruning import prune


def assert_nothing_is_lost(network, plans, constraints):
    """Each plan is matched on every path by one that is left. That covers all demand and weights."""
    pruned = prune(network, constraints)
    assert pruned.infeasible + pruned.dominated == (network.open_slots & ~pruned.domains).sum()
    allowed = [plan for plan in plans if constraints.are_met_by(network, plan)]
    if allowed:
        leads = np.array([path_leads(network, plan) for plan in allowed])
        left = np.unique(leads[[not (plan & ~pruned.domains).any() for plan in allowed]], axis=0)
        assert (left[None] <= leads[:, None]).all(axis=2).any(axis=1).all()
        assert pruned.infeasible <= (network.open_slots & ~np.any(allowed, axis=0)).sum()
    return pruned


@pytest.mark.parametrize("seed", SEEDS)
def test_a_best_plan_is_always_left(seed):
    network, plans = enumerated(seed)
    for constraints in all_side_constraints(seed, plans):
        assert_nothing_is_lost(network, plans, constraints)


def test_the_random_networks_give_both_kinds_of_pruning_work():
    results = [prune(enumerated(seed)[0], SideConstraints()) for seed in SEEDS]
    assert sum(result.infeasible > 0 for result in results) >= 3
    assert sum(result.dominated > 0 for result in results) >= 8


@pytest.mark.parametrize("limit", ["inbound_per_slot", "inbound_per_hour"])
def test_more_later_slots_than_another_truck_can_block_dominate(limit):
    early = {"outbound_hours": hours(range(30, 42))}
    nodes = {"W1": early, "W2": early, "S1": {"cutoff": "12:00", limit: 1}}
    network = build(nodes, {"W1>S1": (60, 1), "W2>S1": (60, 1)}, {"W1>S1": 1, "W2>S1": 1})
    plans = []
    for slots in product(range(30, 42), repeat=2):
        plan = empty_plan(network)
        plan[[0, 1], slots] = True
        plans += [] if violations(network, plan) else [plan]
    left = assert_nothing_is_lost(network, plans, SideConstraints()).domains.sum(axis=1)
    assert left.tolist() == ([2, 2] if limit == "inbound_per_slot" else [8, 8])


def chain(**station):
    nodes = {"W1": {}, "C1": {"processing_minutes": 30}, "S1": {"cutoff": "12:00", **station}}
    return build(nodes, {"W1>C1": (60, 1), "C1>S1": (60, 1)}, {"W1>C1>S1": 40})


def test_without_limits_only_the_last_moments_are_left():
    network = chain()
    assert times(network, prune(network, SideConstraints()).domains) == {
        "W1>C1": ["09:30"],
        "C1>S1": ["11:00"],
    }


def test_a_closed_dock_leaves_nothing():
    network = chain(inbound_per_hour=0)
    pruned = prune(network, SideConstraints())
    assert not pruned.domains[1].any() and pruned.infeasible == 96


def test_labor_rules_out_arrivals_that_the_shift_cannot_sort():
    # The 40 packages take the last hour, so arrivals from 11:15 to 12:00 are too late.
    assert prune(chain(sort_shift="08:00-12:15", sort_rate=40), SideConstraints()).infeasible == 4


def test_pins_and_a_capped_start_keep_their_slots():
    network = chain()
    start = empty_plan(network)
    start[:, 3] = True
    assert not (prune(network, SideConstraints(start=start)).domains & start).any()
    assert prune(network, SideConstraints(start=start, max_changes=1)).domains[:, 3].all()
    assert (prune(network, SideConstraints(start=start, pinned=start)).domains == start).all()
