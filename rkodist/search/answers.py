"""What a user's cost function and constraints return, checked and as floats.

An answer is a cost, or for a problem that ``has_constraints``, a cost and an `Outcome.excess`.
"""

import math
import warnings
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.search.problem import Problem

MOST_SLACK = 1e100


class BadCost(InputError):
    """The cost function returned something other than costs."""


class MissingCost(BadCost):
    """It returned None, which says that this point failed and not that the function is wrong."""


def has_constraints(problem: Problem) -> bool:
    return getattr(problem, "has_constraints", False)


def as_answers(problem: Problem, returned: Any, count: int) -> np.ndarray:
    """From what ``problem.cost`` returned for `count` points."""
    if has_constraints(problem):
        return np.reshape(returned, (count, 2))
    return as_costs(returned, count, getattr(problem, "batched", True))


def failed_answer(problem: Problem) -> Any:
    """It ranks last."""
    return [math.inf, math.inf] if has_constraints(problem) else math.inf


def as_costs(answer: object, count: int, batched: bool) -> np.ndarray:
    """What a cost function returned, as `count` floats. A masked value becomes NaN."""
    try:
        costs = np.array(answer) if type(answer) is np.ndarray else _unmasked(answer)
        # Huge integers and fractions come as objects, and so does None.
        if costs.dtype.kind in "biuf" or all(isinstance(cost, Real | Decimal) for cost in costs.flat):
            costs = costs.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        costs = np.array("")
    shapes = [(count,), (count, 1)] if batched else [(), (1,), (1, 1)]
    if costs.dtype == float and costs.shape in shapes:
        return costs.reshape(count)
    got = f"shape {costs.shape}" if costs.dtype == float else f"{answer!r:.60}"
    kind = MissingCost if any(cost is None for cost in costs.flat) else BadCost
    if batched:
        raise kind(
            f"The cost function returned {got} for {count} rows of keys. Return one number a row, as shape "
            f"({count},), or pass batched=False if it takes one key vector at a time."
        )
    raise kind(
        f"The cost function returned {got} for one key vector. Return one number, or pass batched=True "
        "if it takes a (batch, n_keys) array."
    )


def _unmasked(answer: object) -> np.ndarray:
    if isinstance(answer, np.ma.MaskedArray):
        return np.array(np.ma.filled(answer.astype(float), np.nan))
    if isinstance(answer, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in answer):
        return np.array([_unmasked(item) for item in answer])
    return np.array(answer)


def as_excess(answer: Any, count: int, batched: bool) -> np.ndarray:
    """For each of `count` points, `Outcome.excess` of what the constraints returned."""
    try:
        values = np.ma.filled(answer.astype(float), np.nan) if np.ma.isMaskedArray(answer) else answer
        is_list = not batched and isinstance(values, list | tuple) and not all(map(np.isscalar, values))
        values = np.concatenate(list(map(np.ravel, values))) if is_list else np.asarray(values)
    except (TypeError, ValueError):
        values = np.array("")
    if values.dtype.kind not in "biuf" or (batched and values.shape[:1] != (count,)):
        got = f"shape {values.shape}" if values.dtype.kind in "biuf" else f"{answer!r:.60}"
        wanted = (
            f"shape ({count},), or a row for each of the {count} points"
            if batched
            else "a number or an array"
        )
        kind = MissingCost if answer is None else BadCost
        raise kind(
            f"The constraints returned {got}. Return {wanted}, which is at most 0 where a constraint holds."
        )
    if values.dtype.kind == "b":
        warnings.warn(
            "The constraints returned true or false, and true counts as violated. Return by how much a limit "
            "is passed, such as load - capacity, so that the search can tell which way to go.",
            stacklevel=1,
        )
    values = values.reshape(count, -1).astype(float)
    largest = values.max(axis=1, initial=-MOST_SLACK)
    total = np.maximum(values, 0).sum(axis=1)
    return np.where(largest <= 0, largest, np.where(np.isnan(total), math.inf, total))
