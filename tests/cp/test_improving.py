import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from cp.tiny import SEEDS, all_side_constraints, enumerated, larger_network, score

from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist_cp.middlemile.improving import Improver


def improver(network, constraints=None, objective="coverage"):
    return Improver(
        network, demand_groups(network), DEFAULT_WEIGHTS, constraints or SideConstraints(), objective
    )


@cache
def first_call():
    network = larger_network()
    return improver(network).improve(empty_plan(network), network.open_slots, {}, 0, 0.5, False)


@pytest.mark.parametrize("objective", ["coverage", "speed"])
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_tiny_network_is_proven_optimal(seed, objective):
    network, plans = enumerated(seed)
    for constraints in all_side_constraints(seed, plans):
        if allowed := [plan for plan in plans if constraints.are_met_by(network, plan)]:
            best = max(score(network, plan, objective) for plan in allowed)
            result = improver(network, constraints, objective).improve(
                allowed[0], network.open_slots, {}, 0, 5, False
            )
            assert result.optimal and constraints.are_met_by(network, result.plan)
            assert score(network, result.plan, objective) == pytest.approx(best)
            assert result.bound == (pytest.approx(best) if objective == "coverage" else None)


def test_narrow_domains_give_no_false_proof():
    network, plans = enumerated(0)
    nothing = empty_plan(network)
    result = improver(network).improve(nothing, nothing, {}, 0, 0.3, False)
    assert not result.plan.any() and not result.optimal
    assert result.bound >= max(score(network, plan) for plan in plans)


def test_neighborhoods_gain_and_claim_no_bound():
    network, result = larger_network(), first_call()
    assert not violations(network, result.plan)
    assert result.gain == pytest.approx(score(network, result.plan)) and result.gain > 0
    assert (result.bound, result.optimal) == (None, False)


def test_equal_arguments_give_an_equal_result_without_the_clock(monkeypatch):
    network, first = larger_network(), first_call()
    monkeypatch.setattr("rkodist_cp.middlemile.improving.time", None)
    monkeypatch.setattr("rkodist_cp.middlemile.model.time", None)
    saved, used = {name: array.copy() for name, array in first.memory.items()}, improver(network)
    results = [
        each.improve(first.plan, network.open_slots, first.memory, 7, 0.3, False, threads)
        for each, threads in ((used, 1), (used, 2), (improver(network), 1))
    ]
    np.testing.assert_equal(first.memory, saved)
    for result in results[1:]:
        np.testing.assert_equal(vars(result), vars(results[0]))


def test_side_constraints_and_domains_hold_in_neighborhoods():
    network = larger_network()
    turn = np.arange(network.n_legs)[:, None] % 3
    start = first_call().plan & (turn > 0)
    constraints = SideConstraints(start=start, pinned=start & (turn == 1), max_changes=3)
    domains = network.open_slots & (np.arange(96) % 2 == 0)
    result = improver(network, constraints).improve(start, domains, {}, 1, 0.5, False)
    assert result.gain > 0 and constraints.are_met_by(network, result.plan)
    assert not (result.plan & ~domains & ~start).any()


def test_two_threads_return_a_feasible_plan_that_is_no_worse():
    network, start = larger_network(), first_call().plan
    result = improver(network).improve(start, network.open_slots, {}, 1, 0.4, True, threads=2)
    assert not violations(network, result.plan)
    assert score(network, result.plan) == pytest.approx(score(network, start) + result.gain)
    assert result.gain >= 0


def test_an_infeasible_plan_is_refused():
    network = larger_network()
    with pytest.raises(ValueError, match="Repair it first"):
        improver(network).improve(network.open_slots, network.open_slots, {}, 0, 1, False)


def test_pruning_does_not_load_the_solver():
    code = (
        "import sys, rkodist_cp.middlemile.pruning; assert not {'ortools', 'numba', 'ray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
