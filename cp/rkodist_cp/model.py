"""A user's model, and the solves of its restricted copies."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from rkodist.errors import InputError
from rkodist_cp.listing import Assignment, Listing
from rkodist_cp.objective import Objective

# Without a clock, work is counted in units that come to about a second on a current core.
WORK_PER_SOLVE = 0.002
WORK_PER_ELEMENT = 1e-5
WORK_PER_TICK = 8.0


class Limit(NamedTuple):
    """The limit of one solve: seconds on the clock, or about as much deterministic work."""

    seconds: float
    by_clock: bool
    seed: int


class Solution(NamedTuple):
    """A solution of the user's model, and its objective value."""

    values: np.ndarray  # of all variables of the model
    cost: float  # by `Objective`


class Attempt(NamedTuple):
    """The result of one solve, and the work that it took."""

    solution: Solution | None
    is_proven: bool  # the solution is the best that the restricted model has, or it has none
    work: float


class UserModel:
    """A checked copy of the model that the user's ``build`` returned, with its list, objective and hint."""

    def __init__(self, built: object) -> None:
        model, entries = _unpacked(built)
        self._model = model.clone()
        self.proto = proto = self._model.proto
        self.objective = Objective(self._model)
        if reason := self._model.validate():
            raise InputError(f"CP-SAT refused the model: {reason}. Correct that in build.")
        self.listed = Listing(model, entries)
        hint = proto.solution_hint
        self.hint = Assignment(np.array(list(hint.vars), np.int64), np.array(list(hint.values), np.int64))
        self._model.clear_hints()
        self.has_objective = any(self.objective.factors)
        self.n_variables = len(proto.variables)
        self.overhead = WORK_PER_SOLVE + WORK_PER_ELEMENT * (self.n_variables + len(proto.constraints))

    def copy(self) -> cp_model.CpModel:
        """Return a copy to restrict. It has no hint."""
        copy = cp_model.CpModel()
        copy.proto.copy_from(self.proto)
        return copy

    def complete(self, assignment: Assignment, limit: Limit) -> Attempt:
        """Find the best solution that has these values."""
        model = self.copy()
        set_hint(model, assignment)
        return self.solve(model, limit, fix_variables_to_their_hinted_value=True)

    def require_no_worse(self, model: cp_model.CpModel, solution: Solution) -> None:
        """Exclude worse solutions from a copy, unless the objective has fractions, which no constraint can hold."""
        objective = self.objective
        if self.has_objective and objective.is_integer:
            factors = map(int, objective.factors)
            add_linear(model, objective.variables, factors, cp_model.INT_MIN, int(solution.cost))

    def solve(self, model: cp_model.CpModel, limit: Limit, **parameters: Any) -> Attempt:
        """Solve a copy of the model within `limit`. `parameters` are further CP-SAT parameters."""
        solver = _new_solver(limit, parameters)
        status = solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise InputError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
        solution = None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            values = np.array(list(solver.response_proto.solution), np.int64)
            solution = Solution(values, self.objective.cost(values))
        work = (
            solver.wall_time if limit.by_clock else self.overhead + WORK_PER_TICK * solver.deterministic_time
        )
        return Attempt(solution, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), work)


def set_hint(model: cp_model.CpModel, hint: Assignment) -> None:
    model.proto.solution_hint.vars.extend(hint.variables.tolist())
    model.proto.solution_hint.values.extend(hint.values.tolist())


def fix(model: cp_model.CpModel, variables: np.ndarray, solution: Solution) -> None:
    """Fix the variables to their values in `solution`."""
    for variable, value in zip(variables.tolist(), solution.values[variables].tolist(), strict=True):
        domain = model.proto.variables[variable].domain
        domain.clear()
        domain.extend((value, value))


def add_linear(
    model: cp_model.CpModel, variables: Iterable[int], factors: Iterable[int], low: int, high: int
) -> None:
    """Add the constraint that the weighted sum of the variables lies between `low` and `high`."""
    linear = model.proto.constraints.add().linear
    linear.vars.extend(variables)
    linear.coeffs.extend(factors)
    linear.domain.extend((low, high))


def _new_solver(limit: Limit, others: dict[str, Any]) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = limit.seconds if limit.by_clock else math.inf
    parameters.max_deterministic_time = math.inf if limit.by_clock else limit.seconds / WORK_PER_TICK
    parameters.num_workers = 1
    parameters.random_seed = limit.seed
    # By default, a solution within 1e-4 of the bound counts as optimal.
    parameters.absolute_gap_limit = 0
    parameters.catch_sigint_signal = False
    parameters.symmetry_level = 0
    # In OR-Tools 9.15 this presolve step sums coefficients in 32 bits, and can cut off feasible solutions.
    parameters.presolve_inclusion_work_limit = 0
    for name, value in others.items():
        # A later OR-Tools may have dropped a parameter that only saves time.
        if hasattr(parameters, name):
            setattr(parameters, name, value)
    return solver


def _unpacked(built: object) -> tuple[cp_model.CpModel, Iterable[object]]:
    """Return the model and the list, if that is what ``build`` gave."""
    if not (
        isinstance(built, tuple | list)
        and len(built) == 2
        and isinstance(built[0], cp_model.CpModel)
        and isinstance(built[1], Iterable)
    ):
        raise InputError(
            f"build returned {built!r:.60}. Return a CpModel and a list of its integer variables."
        )
    return built[0], built[1]
