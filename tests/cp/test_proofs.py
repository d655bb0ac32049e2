"""A proof is true, and one that a known plan contradicts is never reported."""

from dataclasses import replace
from functools import cache
from itertools import product
from operator import itemgetter

import numpy as np
import pytest
from cp.tiny import build, hours, score, task_of
from cp_scopes import solve

from rkodist.middlemile import read_network
from rkodist.middlemile.model.clock import clock_time
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist_cp.middlemile.improving import Improver
from rkodist_cp.middlemile.model import Limit, Model, SolverResult
from rkodist_cp.middlemile.variables import Scope
from support import SHARED, needs_shared

AMPLE = Limit(20, by_clock=False)


def improve(network, plan, constraints=None, effort=5, domains=None):
    improver = Improver(
        network, demand_groups(network), DEFAULT_WEIGHTS, constraints or SideConstraints(), "coverage"
    )
    return improver.improve(plan, network.open_slots if domains is None else domains, {}, 0, effort, False)


def tight_labor(seed):
    """Three paths into a station that needs its whole shift. The one through the sort center is by far the heaviest."""
    rng = np.random.default_rng(seed)
    cutoff, length, transit = rng.integers((24, 6, 4), (60, 11, 12)).tolist()
    station = {
        "cutoff": clock_time(cutoff),
        "sort_shift": f"{clock_time(cutoff - length)}-{clock_time(cutoff + int(rng.integers(1, 4)))}",
        "inbound_hours": hours(range(cutoff - length - 2, cutoff + 1)),
    }
    center = {"inbound_hours": hours(range(cutoff - length - transit - 3, cutoff - transit + 1))}
    nodes = {"W0": {}, "W1": {}, "W2": {}, "C1": center, "S1": station}
    legs = {name: (15 * rng.integers(4, 48), 1) for name in ("W0>C1", "W1>S1", "W2>S1")}
    volumes = {
        "W0>C1>S1": rng.integers(100, 200),
        "W1>S1": rng.integers(10, 60),
        "W2>S1": rng.integers(10, 60),
    }
    return build(nodes, legs | {"C1>S1": (15 * transit, 1)}, volumes)


def path_options(network, path):
    """No truck at all, and each departure of a path's last leg with its best feeder, which no rule limits."""
    route, options = network.paths.route(path), {None: empty_plan(network)}
    plans = []
    for slots in product(*(np.flatnonzero(network.open_slots[leg]) for leg in route)):
        plan = empty_plan(network)
        plan[route, slots] = True
        plans.append((score(network, plan), slots[-1], plan))
    options |= {last: plan for _, last, plan in sorted(plans, key=itemgetter(0))}
    return [(score(network, plan), plan) for plan in options.values()]


def exhaustive_optimum(network):
    """The paths share no leg and no demand, so their values add up. Plans are checked from the best down."""
    choices = product(*(path_options(network, path) for path in range(network.n_paths)))
    ranked = sorted(choices, key=lambda choice: -sum(value for value, _ in choice))
    plans = (np.any([plan for _, plan in choice], axis=0) for choice in ranked)
    return score(network, next(plan for plan in plans if not violations(network, plan)))


@pytest.mark.parametrize("seed", range(20))
def test_a_proof_agrees_with_exhaustive_search_under_tight_labor(seed):
    network = tight_labor(seed)
    best = pytest.approx(exhaustive_optimum(network), abs=1e-7)
    solution = solve(task_of(network), empty_plan(network), AMPLE)
    assert (solution.status, solution.value, solution.bound) == ("optimal", best, best)
    result = improve(network, empty_plan(network))
    assert (result.optimal, score(network, result.plan), result.bound) == (True, best, best)


@needs_shared
def test_the_network_on_which_presolve_overflows():
    network = read_network(SHARED / "cases" / "false-optimal")
    result = improve(network, empty_plan(network))
    assert result.optimal and not violations(network, result.plan)
    assert score(network, result.plan) == pytest.approx(2.850885, abs=1e-6)
    assert result.bound == pytest.approx(2.850885, abs=1e-6)


@cache
def one_leg():
    """A network, a poor plan and the best one."""
    network = build({"W1": {}, "S1": {"cutoff": "12:00"}}, {"W1>S1": (60, 1)}, {"W1>S1": 1})
    poor, best = empty_plan(network), empty_plan(network)
    poor[0, 20] = best[0, 44] = True
    return network, poor, best


@pytest.fixture
def false_proof(monkeypatch):
    """The solver calls the poor plan optimal, whatever it is asked."""
    network, poor, _ = one_leg()
    monkeypatch.setattr(Model, "run", lambda *_: SolverResult("optimal", poor, score(network, poor), 0.05))


@pytest.mark.usefixtures("false_proof")
@pytest.mark.parametrize("known_as", ["hint", "start", "fallback"])
def test_a_better_plan_overrules_a_bound(known_as):
    network, poor, best = one_leg()
    hint, constraints = (best, None) if known_as == "hint" else (poor, SideConstraints(**{known_as: best}))
    solution = solve(task_of(network, constraints), hint, AMPLE)
    assert (solution.status, solution.bound) == ("feasible", None)
    result = improve(network, hint, constraints, effort=0.3)
    assert (result.optimal, result.bound) == (False, None)
    assert (solution.plan == hint).all() and (result.plan == hint).all()


@pytest.mark.usefixtures("false_proof")
def test_a_plan_outside_the_scope_does_not_overrule_its_bound():
    network, poor, best = one_leg()
    task = task_of(network, SideConstraints(start=best))
    assert solve(task, poor, AMPLE, Scope(np.array([0]), poor)).status == "optimal"


def test_a_plan_that_is_found_after_the_bound_overrules_it(monkeypatch):
    network, poor, best = one_leg()
    between = (score(network, poor) + score(network, best)) / 2
    answers = iter([SolverResult("feasible", poor, between, 0.05)])
    monkeypatch.setattr(Model, "run", lambda *_: next(answers, SolverResult("feasible", best, None, 0.05)))
    result = improve(network, poor, effort=0.3)
    assert (result.plan == best).all() and (result.optimal, result.bound) == (False, None)


def test_the_solvers_own_plan_overrules_its_bound_even_outside_the_domains(monkeypatch):
    network, poor, _ = one_leg()
    run = Model.run
    monkeypatch.setattr(Model, "run", lambda *given: replace(run(*given), bound=score(network, poor)))
    result = improve(network, poor, effort=0.3, domains=poor)
    assert (result.plan == poor).all() and (result.optimal, result.bound) == (False, None)


def test_a_feasible_plan_overrules_infeasible(monkeypatch):
    network, poor, _ = one_leg()
    monkeypatch.setattr(Model, "run", lambda *_: SolverResult("infeasible", None, None, 0.05))
    task = task_of(network, SideConstraints(serve_all=True, fallback=poor))
    assert solve(task, poor, AMPLE).status == "feasible"
    assert solve(task, empty_plan(network), AMPLE).status == "unknown"
