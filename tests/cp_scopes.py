"""Solves one scope of the CP model from the product's parts, so that tests can look at its status and bound."""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.plan import Plan
from rkodist_cp.middlemile.model import Limit, Status, accept, run_model
from rkodist_cp.middlemile.proofs import checked_bound, reaches, reference_plans
from rkodist_cp.middlemile.task import Task
from rkodist_cp.middlemile.variables import Scope


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `solve`: the best valid plan at hand, with its status and bound.

    Attributes
    ----------
    status
        ``optimal`` and ``infeasible`` are proofs, within the scope. A time-out is ``feasible``,
        or ``unknown`` if there is no valid plan yet.
    plan, value
        None where there is no valid plan.
    bound
        No plan within the scope is better. None if the solver found no bound, or a known plan refutes it,
        or the model is simpler than the problem.
    """

    status: Status
    plan: Plan | None
    value: float | None
    bound: float | None
    work: float


def solve(task: Task, plan: Plan, limit: Limit, scope: Scope | None = None) -> Solution:
    """Find the best trucks for a scope, by default every open slot of every leg.

    `plan` gives the hint and the trucks outside the scope. If it is valid, the result is no worse.
    """
    if scope is None:
        scope = Scope(np.arange(task.network.n_legs), task.network.open_slots)
    incumbent = task.evaluate(plan)
    result = run_model(task, incumbent, scope, limit)
    best = accept(task, incumbent, scope.legs, result.rows)
    known = [best, *(other for other in reference_plans(task) if _is_in_scope(other.plan, plan, scope))]
    bound = checked_bound(task, result.bound, known)
    if not best.valid:
        proven = (
            result.status == "infeasible"
            and task.constraints.max_cost is None
            and not any(other.valid for other in known)
        )
        return Solution("infeasible" if proven else "unknown", None, None, bound, result.work)
    status: Status = "optimal" if reaches(task, best.value, bound) else "feasible"
    bound = None if bound is None else max(bound, best.value)
    return Solution(status, best.plan, best.value, bound, result.work)


def _is_in_scope(other: Plan, plan: Plan, scope: Scope) -> bool:
    """Return whether the model of `scope` around `plan` can express `other`."""
    rows = other[scope.legs]
    return bool(
        np.delete(other == plan, scope.legs, axis=0).all()
        and not (rows & ~scope.slots & ~plan[scope.legs]).any()
        and (scope.required is None or rows[scope.required].any(axis=1).all())
    )
