"""Build the model of a scope, run CP-SAT on it, and check what comes back.

A scope is some legs, and the slots offered to each. All other trucks are fixed, and use up part of each limit. Building
reads only the paths, demand and docks that the scope touches. Every plan from the solver is checked against the rules
and scored again by code outside the model, and is dropped if it is invalid or worse.

`solve` reports one of four statuses, and raises `ModelError` if CP-SAT refuses the model:

- ``optimal``: no plan in the scope is better.
- ``feasible``: the plan is valid but has no proof, as after a time-out.
- ``unknown``: there is no valid plan yet, and no proof that there is none.
- ``infeasible``: no plan in the scope keeps the rules and the side constraints. This rests on the rules alone, so it
  holds with late trucks too.
"""

import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from ortools.sat.python import cp_model

from rkodist.middlemile.model.clock import DAY
from rkodist_cp.middlemile.constraints import add_constraints
from rkodist_cp.middlemile.objectives import add_objective
from rkodist_cp.middlemile.task import ScoredPlan, Task
from rkodist_cp.middlemile.variables import Scope, Variables

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
STATUSES: dict[cp_model.CpSolverStatus, Status] = {
    cp_model.OPTIMAL: "optimal",
    cp_model.FEASIBLE: "feasible",
    cp_model.INFEASIBLE: "infeasible",
    cp_model.UNKNOWN: "unknown",
}
# Without a clock, work is counted in units that come to about a second on a current core.
WORK_PER_MODEL = 0.008
WORK_PER_VARIABLE = 3e-5
WORK_PER_PATH = 2e-5
WORK_PER_TICK = 2.0
# A bound is raised by this share, so that floating-point error cannot put it below the optimum.
FLOAT_NOISE = 1e-12


class ModelError(RuntimeError):
    """CP-SAT refused a model. That is a defect in the model, and says nothing about the network."""


@dataclass(frozen=True)
class Limit:
    """The limit of one solve: seconds on the clock, building included, or about as much deterministic work."""

    seconds: float
    by_clock: bool = True
    seed: int = 0
    threads: int = 1  # without the clock, always one


@dataclass(frozen=True, eq=False)
class SolverResult:
    """The solver's answer. Its plan, status and bound are not yet checked."""

    status: Status
    rows: np.ndarray | None  # the trucks of the scope's legs
    bound: float | None
    work: float


class Model:
    """The CP-SAT model of a scope: its variables, constraints and objective, with the incumbent as a hint."""

    def __init__(self, task: Task, incumbent: ScoredPlan, scope: Scope) -> None:
        self.variables = variables = Variables(task, incumbent, scope)
        add_constraints(variables)
        self.scale = add_objective(variables)
        variables.add_hints()
        paths = len(task.paths_over(scope.legs))
        self.build_work = WORK_PER_MODEL + WORK_PER_VARIABLE * len(variables.hints) + WORK_PER_PATH * paths

    def run(self, solver: cp_model.CpSolver) -> SolverResult:
        """Solve the model, and return the solver's unchecked answer."""
        variables = self.variables
        code = solver.solve(variables.model)
        if code not in STATUSES:
            reason = variables.model.validate() or solver.solution_info()
            raise ModelError(f"CP-SAT refused the model: {reason}")
        status = STATUSES[code]
        work = self.build_work + WORK_PER_TICK * solver.deterministic_time
        # A solver that was stopped before its first solution may report 0 in place of a bound.
        if status in ("infeasible", "unknown"):
            return SolverResult(status, None, None, work)
        rows = np.zeros((len(variables.legs), DAY), bool)
        rows[variables.row, variables.slot] = list(solver.response_proto.solution)[: len(variables.trucks)]
        if not variables.task.is_exact:
            # The model is simpler than the problem, so its bound says nothing about the problem.
            return SolverResult("feasible", rows, None, work)
        bound = self.scale.constant - self.scale.unit * solver.best_objective_bound
        return SolverResult(status, rows, bound * (1 + FLOAT_NOISE), work)


def build_estimate(task: Task, scope: Scope) -> float:
    """Estimate the work of building a scope's model.

    Each leg of a path adds a day of start-time thresholds to the legs before it.
    """
    paths = task.network.paths
    slots = np.zeros(task.network.n_legs)
    slots[scope.legs] = scope.slots.sum(axis=1)
    days = paths.offsets[task.path_of_entry + 1] - np.arange(len(paths.legs))
    return float(WORK_PER_VARIABLE * (slots[paths.legs] * days).sum())


def new_solver(limit: Limit, spent: float = 0.0, quick: bool = False) -> cp_model.CpSolver:
    """Return a solver for what is left of `limit` after `spent`.

    `quick` turns presolve off. It is for small scopes, where presolve would take longer than the search.
    """
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    left = max(limit.seconds - spent, 0.0)
    if limit.by_clock:
        parameters.max_time_in_seconds = left
    else:
        parameters.max_deterministic_time = left / WORK_PER_TICK
    parameters.num_workers = limit.threads if limit.by_clock else 1
    parameters.random_seed = limit.seed % 2**31
    parameters.catch_sigint_signal = False
    # The model is nearly all clauses, which only this level puts into the linear relaxation.
    parameters.linearization_level = 2
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    parameters.add_lp_constraints_lazily = False
    parameters.root_lp_iterations = 100_000
    # The hint is complete, so it is a solution already, and searching around it only takes time.
    parameters.hint_conflict_limit = 0
    # In OR-Tools 9.15 this presolve step sums coefficients in 32 bits. The labor constraints overflow
    # that, which cuts off feasible plans and gives false proofs.
    parameters.presolve_inclusion_work_limit = 0
    if quick:
        parameters.cp_model_presolve = False
    return solver


def run_model(
    task: Task, incumbent: ScoredPlan, scope: Scope, limit: Limit, quick: bool = False
) -> SolverResult:
    """Build and solve the model of a scope within `limit`, and return the solver's unchecked answer."""
    began = time.monotonic() if limit.by_clock else 0.0
    model = Model(task, incumbent, scope)
    spent = time.monotonic() - began if limit.by_clock else model.build_work
    return model.run(new_solver(limit, spent, quick))


def accept(task: Task, incumbent: ScoredPlan, legs: np.ndarray, rows: np.ndarray | None) -> ScoredPlan:
    """Return the incumbent with `rows` as the trucks of `legs` if that is valid and no worse, or else unchanged.

    Any valid plan replaces an invalid incumbent.
    """
    if rows is None or np.array_equal(rows, incumbent.plan[legs]):
        return incumbent
    plan = incumbent.plan.copy()
    plan[legs] = rows
    new = task.evaluate(plan, incumbent)
    return new if new.valid and (new.value >= incumbent.value or not incumbent.valid) else incumbent
