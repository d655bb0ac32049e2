import numpy as np
import pytest
from cp.tiny import SEEDS, all_side_constraints, build, enumerated, larger_network, score, task_of
from cp_scopes import solve

from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist_cp.middlemile.model import Limit, Model, ModelError, new_solver, run_model
from rkodist_cp.middlemile.variables import Scope

AMPLE = Limit(20, by_clock=False)
WEIGHTS = (0.5, 2.0, 0.0, 1.0)


def everything(network):
    return Scope(np.arange(network.n_legs), network.open_slots)


@pytest.mark.parametrize("objective", ["coverage", "speed"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_equals_exhaustive_search(seed, objective):
    network, plans = enumerated(seed)
    values = [score(network, plan, objective, WEIGHTS) for plan in plans]
    for constraints in all_side_constraints(seed, plans):
        allowed = [
            value for plan, value in zip(plans, values, strict=True) if constraints.are_met_by(network, plan)
        ]
        solution = solve(task_of(network, constraints, objective, WEIGHTS), empty_plan(network), AMPLE)
        if not allowed:
            assert (solution.status, solution.plan) == ("infeasible", None)
            continue
        assert solution.status == "optimal"
        assert constraints.are_met_by(network, solution.plan) and not violations(network, solution.plan)
        assert score(network, solution.plan, objective, WEIGHTS) == pytest.approx(max(allowed), rel=1e-9)
        assert solution.value == pytest.approx(max(allowed), rel=1e-9)
        assert solution.bound >= max(allowed)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_scope_is_solved_exactly_around_the_fixed_legs(seed):
    network, plans = enumerated(seed)
    rng = np.random.default_rng(seed)
    for constraints in all_side_constraints(seed, plans):
        task, allowed = (
            task_of(network, constraints),
            [plan for plan in plans if constraints.are_met_by(network, plan)],
        )
        for given in rng.permutation(len(allowed))[:3]:
            plan, fixed = allowed[given], rng.permutation(network.n_legs) < rng.integers(1, network.n_legs)
            best = max(score(network, other) for other in allowed if (other == plan)[fixed].all())
            scope = Scope(np.flatnonzero(~fixed), network.open_slots[~fixed])
            result = run_model(task, task.evaluate(plan), scope, AMPLE, quick=True)
            assert best <= result.bound <= best + 1e-8
            found = plan.copy()
            found[~fixed] = result.rows
            assert constraints.are_met_by(network, found) and not violations(network, found)
            assert score(network, found) == pytest.approx(best)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_solver_accepts_a_complete_hint(seed):
    network, plans = enumerated(seed)
    plan = plans[-1]
    task = task_of(network, SideConstraints(start=plans[len(plans) // 2], max_changes=network.n_legs))
    model, solver, log = Model(task, task.evaluate(plan), everything(network)), new_solver(AMPLE), []
    solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.log_callback = log.append
    result = model.run(solver)
    assert any("The solution hint is complete and is feasible" in line for line in log)
    assert (result.rows == plan).all()
    assert result.bound == pytest.approx(score(network, plan))


def crowd():
    nodes = {f"W{index}": {} for index in range(6)} | {"S1": {"cutoff": "12:00", "inbound_per_hour": 1}}
    routes = [f"W{index}>S1" for index in range(6)]
    return build(nodes, dict.fromkeys(routes, (60, 1)), dict.fromkeys(routes, 1))


def test_a_time_out_keeps_the_plan_given():
    network = crowd()
    solution = solve(task_of(network), empty_plan(network), Limit(0))
    assert solution.status == "feasible" and solution.plan is not None
    assert solution.bound is None or solution.bound >= solve(task_of(network), solution.plan, AMPLE).value


def test_a_time_out_without_a_plan_is_unknown():
    network = crowd()
    solution = solve(task_of(network, SideConstraints(serve_all=True)), empty_plan(network), Limit(0))
    assert (solution.status, solution.plan, solution.bound) == ("unknown", None, None)


def test_an_invalid_model_is_an_error():
    network = crowd()
    task = task_of(network)
    model = Model(task, task.evaluate(empty_plan(network)), everything(network))
    model.variables.model.new_int_var(1, 0, "empty")
    with pytest.raises(ModelError, match="refused the model"):
        model.run(new_solver(AMPLE))


def test_a_plan_that_breaks_a_rule_is_never_returned(monkeypatch):
    monkeypatch.setattr("rkodist_cp.middlemile.constraints.rolling_capacity", lambda variables: None)
    network = crowd()
    solution = solve(task_of(network), empty_plan(network), AMPLE)
    assert solution.status == "feasible" and not solution.plan.any()


def test_a_scope_has_variables_only_for_its_own_legs():
    network = larger_network()
    task = task_of(network)
    model = Model(task, task.evaluate(empty_plan(network)), Scope(np.array([0]), network.open_slots[:1]))
    assert len(model.variables.model.proto.variables) == network.open_slots[0].sum()


def test_an_unknown_objective_is_refused():
    with pytest.raises(ValueError, match="'coverage' or 'speed'"):
        task_of(crowd(), objective="cost")
