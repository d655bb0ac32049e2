"""A user's model, and the solves of its restricted copies."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from rkodist.errors import InputError

# Without a clock, work is counted in units that come to about a second on a current core.
WORK_PER_SOLVE, WORK_PER_ELEMENT, WORK_PER_TICK = 0.002, 1e-5, 8.0


class Limit(NamedTuple):
    """Seconds on the clock, or about as much deterministic work."""

    seconds: float
    by_clock: bool
    seed: int


class Solution(NamedTuple):
    values: np.ndarray  # of all variables of the model
    cost: float  # the objective, negated where it is maximized


class Outcome(NamedTuple):
    solution: Solution | None
    is_proven: bool  # the solution is the best that the restricted model has, or it has none
    work: float


class UserModel:
    """`built` is what the user's ``build`` returned."""

    def __init__(self, built: object) -> None:
        self._model, self.listed = _checked(built)
        self.proto = proto = self._model.proto
        self.has_objective = proto.has_objective() or proto.has_floating_point_objective()
        self.n_variables = len(proto.variables)
        self.overhead = WORK_PER_SOLVE + WORK_PER_ELEMENT * (self.n_variables + len(proto.constraints))
        if proto.has_floating_point_objective():
            self._sign = -1 if proto.floating_point_objective.maximize else 1
        else:
            self._sign = -1 if self.has_objective and proto.objective.scaling_factor < 0 else 1

    def copy(self) -> cp_model.CpModel:
        copy = cp_model.CpModel()
        copy.proto.copy_from(self.proto)
        return copy

    def complete(self, variables: np.ndarray, values: np.ndarray, limit: Limit) -> Outcome:
        """The best solution that has these values."""
        model = self.copy()
        set_hint(model, variables, values)
        return self.solve(model, limit, fix_variables_to_their_hinted_value=True)

    def require_no_worse(self, model: cp_model.CpModel, solution: Solution) -> bool:
        """Returns false for an objective with fractions, which CP-SAT cannot bound exactly."""
        if self.proto.has_objective():
            variables, factors = list(self.proto.objective.vars), list(self.proto.objective.coeffs)
            total = sum(
                factor * int(solution.values[at]) for at, factor in zip(variables, factors, strict=True)
            )
            add_linear(model, variables, factors, cp_model.INT_MIN, total)
        return not self.proto.has_floating_point_objective()

    def solve(self, model: cp_model.CpModel, limit: Limit, **parameters: Any) -> Outcome:
        solver = _new_solver(limit, parameters)
        status = solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise InputError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
        solution = None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            values = np.array(list(solver.response_proto.solution), np.int64)
            solution = Solution(values, self._sign * solver.objective_value)
        work = (
            solver.wall_time if limit.by_clock else self.overhead + WORK_PER_TICK * solver.deterministic_time
        )
        return Outcome(solution, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), work)


def set_hint(model: cp_model.CpModel, variables: np.ndarray, values: np.ndarray) -> None:
    model.clear_hints()
    model.proto.solution_hint.vars.extend(variables.tolist())
    model.proto.solution_hint.values.extend(values.tolist())


def fix(model: cp_model.CpModel, variables: np.ndarray, solution: Solution) -> None:
    for variable, value in zip(variables.tolist(), solution.values[variables].tolist(), strict=True):
        domain = model.proto.variables[variable].domain
        domain.clear()
        domain.extend((value, value))


def add_linear(
    model: cp_model.CpModel, variables: Iterable[int], factors: Iterable[int], low: int, high: int
) -> None:
    linear = model.proto.constraints.add().linear
    linear.vars.extend(variables)
    linear.coeffs.extend(factors)
    linear.domain.extend((low, high))


def _new_solver(limit: Limit, others: dict[str, Any]) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = limit.seconds if limit.by_clock else math.inf
    parameters.max_deterministic_time = math.inf if limit.by_clock else limit.seconds / WORK_PER_TICK
    parameters.num_workers, parameters.random_seed = 1, limit.seed
    parameters.catch_sigint_signal = False
    parameters.symmetry_level = 0
    # In OR-Tools 9.15 this presolve step sums coefficients in 32 bits, and can cut off feasible solutions.
    parameters.presolve_inclusion_work_limit = 0
    for name, value in others.items():
        # A later OR-Tools may have dropped a parameter that only saves time.
        if hasattr(parameters, name):
            setattr(parameters, name, value)
    return solver


def _checked(built: object) -> tuple[cp_model.CpModel, np.ndarray]:
    """The model, and the indices of the listed variables in it."""
    if not (
        isinstance(built, tuple | list)
        and len(built) == 2
        and isinstance(built[0], cp_model.CpModel)
        and isinstance(built[1], Iterable)
    ):
        raise InputError(
            f"build returned {built!r:.60}. Return a CpModel and a list of its integer variables."
        )
    model, variables = built[0], list(built[1])
    if not variables:
        raise InputError("build listed no variables. List those whose values encode turns into keys.")
    for variable in variables:
        if not isinstance(variable, cp_model.IntVar) or variable.model_proto is not model.proto:
            raise InputError(
                f"build listed {variable!r:.60}. Give a flat list of integer or Boolean variables of its model."
            )
    if reason := model.validate():
        raise InputError(f"CP-SAT refused the model: {reason}")
    return model, np.array([variable.index for variable in variables])
