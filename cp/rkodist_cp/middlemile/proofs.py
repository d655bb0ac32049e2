"""Checks on what the solver claims to have proven. A known feasible plan always overrules a proof.

Each bound is compared with the hint, the start, the fallback and every plan found in the same call. If one of them
exceeds it, the call reports no bound and no ``optimal``. Nor does `solve` report ``infeasible`` for a scope that holds
one of them.

The model rounds gains up and labor loads down, so scaling can only loosen a bound. ``optimal`` means that the plan is
within that rounding of the bound: for coverage, `ROUNDING` times the sum of the weights.
"""

from collections.abc import Iterable

from rkodist_cp.middlemile.task import ScoredPlan, Task

# The tolerance of a bound, as a share of the objective that instant delivery would have.
ROUNDING = 1e-8


def reference_plans(task: Task) -> list[ScoredPlan]:
    """Return the start plan and the fallback plan of the side constraints, scored, where they are valid."""
    given = task.constraints.start, task.constraints.fallback
    return [scored for plan in given if plan is not None and (scored := task.evaluate(plan)).valid]


def checked_bound(task: Task, bound: float | None, known: Iterable[ScoredPlan]) -> float | None:
    """Return the bound, or None if a known valid plan exceeds it.

    A refuted bound is not raised to that plan's value, since the solver may have cut off better plans too.
    """
    if bound is None or any(plan.valid and plan.value > bound + _tolerance(task) for plan in known):
        return None
    return bound


def reaches(task: Task, value: float, bound: float | None) -> bool:
    """Return whether a value equals a bound, up to the rounding of the model's coefficients."""
    return bound is not None and abs(bound - value) <= _tolerance(task)


def _tolerance(task: Task) -> float:
    return ROUNDING * float(task.value_by_time[-1] * task.path_weight.sum())
