"""What a user's function may return, and how that is checked and turned into records."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rkodist.errors import InputError
from rkodist.search.evaluation.records import Name, Records, joined
from rkodist.storage.plain import plain


@dataclass(frozen=True)
class Outcome:
    """A cost, together with whatever else the same evaluation has measured.

    A batched function returns one `Outcome` with an entry for each point in every array, or a list of them.

    Attributes
    ----------
    cost
        The number to minimize, or for `maximize`, the score. With several ``objectives``, a list of them.
    constraints
        Numbers by name, or a list of them. The point is feasible where none is above 0.
    metrics
        Further figures by name. The search ignores them, and keeps them in ``result.trials``.

    Examples
    --------
    >>> from rkodist import Integer, Space, minimize
    >>> def simulate(values):
    ...     wait = 60 / values["docks"]
    ...     return Outcome(values["docks"], constraints={"wait": wait - 15}, metrics={"minutes": wait})
    >>> result = minimize(simulate, Space(docks=Integer(1, 9)))
    >>> result.solution, result.constraints, result.metrics
    ({'docks': 4}, {'wait': 0.0}, {'minutes': 15.0})
    """

    cost: Any
    constraints: Any = None
    metrics: Mapping[str, Any] | None = None


class WithConstraints(NamedTuple):
    """The answer of the cost function, paired with that of the separate constraints function."""

    answer: Any
    constraints: Any


@dataclass(frozen=True)
class Objectives:
    """Checked costs of a function with several objectives, with a row for each point."""

    values: np.ndarray


class BadCost(InputError):
    """The function returned a value of the wrong type or shape."""


class MissingCost(BadCost):
    """The function returned None, which says that this point failed and not that the function is wrong."""


def records_of(answer: Any, keys: np.ndarray, batched: bool, seconds: float = 0.0) -> Records:
    """Return the records of what the function returned for these rows of keys, in `seconds` each."""
    if isinstance(answer, WithConstraints):
        records = records_of(answer.answer, keys, batched, seconds)
        _add_constraints(records, answer.constraints, batched)
        return records
    if isinstance(answer, Outcome):
        records = _records_of_costs(answer.cost, keys, batched, seconds)
        if answer.constraints is not None:
            _add_constraints(records, answer.constraints, batched)
        if answer.metrics is not None:
            records.metrics = list(_metrics_by_row(answer.metrics, len(keys), batched))
        return records
    if batched and _is_list_of_outcomes(answer, len(keys)):
        return joined(
            [records_of(each, row[None], False, seconds) for each, row in zip(answer, keys, strict=True)]
        )
    return _records_of_costs(answer, keys, batched, seconds)


def _records_of_costs(costs: Any, keys: np.ndarray, batched: bool, seconds: float) -> Records:
    if not isinstance(costs, Objectives):
        return Records.of(keys, as_costs(costs, len(keys), batched), seconds)
    with np.errstate(invalid="ignore", over="ignore"):
        records = Records.of(keys, costs.values.sum(axis=1), seconds)
    records.objectives = costs.values
    return records


def minimized(answer: Any, sign: float, n_objectives: int, count: int = 1, batched: bool = False) -> Any:
    """Return a function's answer for `count` points in the form that `records_of` takes. `sign` is -1 for a score."""
    if n_objectives == 1 and sign > 0:
        return answer
    if n_objectives == 1 and isinstance(answer, float) and not batched:
        return -answer
    if isinstance(answer, Outcome):
        costs = minimized(answer.cost, sign, n_objectives, count, batched)
        return Outcome(costs, answer.constraints, answer.metrics)
    if batched and _is_list_of_outcomes(answer, count):
        return [minimized(each, sign, n_objectives) for each in answer]
    if n_objectives == 1:
        return -as_costs(answer, count, batched)
    return Objectives(sign * _as_objectives(answer, n_objectives, count, batched))


def _as_objectives(answer: Any, n_objectives: int, count: int, batched: bool) -> np.ndarray:
    """Return a row of objectives for each point. One value that is not finite may stand for a whole row."""
    values = _as_floats(answer)
    if values.dtype == float and values.shape == ((count, n_objectives) if batched else (n_objectives,)):
        return values.reshape(count, n_objectives)
    if values.dtype == float and not (batched or values.shape or np.isfinite(values)):
        return np.full((1, n_objectives), values)
    got = f"shape {values.shape}" if values.dtype == float and values.shape else f"{answer!r:.60}"
    wanted = (
        f"shape ({count}, {n_objectives}), a row for each point" if batched else f"{n_objectives} numbers"
    )
    kind = MissingCost if any(value is None for value in values.flat) else BadCost
    raise kind(f"The cost is {got}, and objectives is {n_objectives}. Give {wanted}.")


def _as_floats(answer: object) -> np.ndarray:
    """Return the answer as an array, which is of floats only if it holds nothing but numbers."""
    try:
        values = _unmasked(answer)
        # Huge integers and fractions come as objects, and so does None.
        if values.dtype.kind in "biuf" or all(isinstance(value, Real | Decimal) for value in values.flat):
            return values.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        return np.array("")
    return values


def _is_list_of_outcomes(answer: Any, count: int) -> bool:
    is_list = isinstance(answer, list | tuple) and len(answer) == count
    return is_list and any(isinstance(item, Outcome) for item in answer)


def as_costs(answer: object, count: int, batched: bool) -> np.ndarray:
    """Return what a cost function returned as `count` floats. A masked value becomes NaN."""
    if batched and type(answer) is np.ndarray and answer.shape == (count,) and answer.dtype.kind in "fi":
        return answer.astype(float)
    costs = _as_floats(answer)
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
        f"The cost function returned {got} for one key vector. Return one number or a rkodist.Outcome, or pass "
        "batched=True if it takes a (batch, n_keys) array, or objectives= if it has several costs."
    )


def _unmasked(answer: object) -> np.ndarray:
    if isinstance(answer, np.ma.MaskedArray):
        return np.array(np.ma.filled(answer.astype(float), math.nan))
    if isinstance(answer, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in answer):
        return np.array([_unmasked(item) for item in answer])
    return np.array(answer)


def _add_constraints(records: Records, answer: Any, batched: bool) -> None:
    """Put constraints behind those that the records have. Unnamed ones are numbered on from there."""
    columns = [] if records.constraints is None else [records.constraints]
    names: list[Name] = list(records.names)
    for name, values in answer.items() if isinstance(answer, Mapping) else [(None, answer)]:
        columns.append(_as_columns(values, len(records), batched))
        width = columns[-1].shape[1]
        if name is None:
            names += range(len(names), len(names) + width)
        else:
            names += [str(name)] if width == 1 else [f"{name}[{entry}]" for entry in range(width)]
    if len(set(names)) < len(names):
        raise BadCost(f"Two of the constraints {names!r:.80} have the same name. Give each its own.")
    if names:
        records.constraints = np.concatenate(columns, axis=1)
        records.names = tuple(names)


def _as_columns(answer: Any, count: int, batched: bool) -> np.ndarray:
    """Return constraint values as a row for each of `count` points."""
    try:
        is_list = not batched and isinstance(answer, list | tuple) and not all(map(np.isscalar, answer))
        values = (
            np.concatenate([_unmasked(item).ravel() for item in answer]) if is_list else _unmasked(answer)
        )
    except (TypeError, ValueError):
        values = np.array("")
    is_numeric = values.dtype.kind in "biuf"
    if not is_numeric or (batched and values.shape[:1] != (count,)):
        got = f"shape {values.shape}" if is_numeric else f"{answer!r:.60}"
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
    return values.reshape(count, values.size // count).astype(float)


def _metrics_by_row(metrics: Any, count: int, batched: bool) -> list[dict[str, Any]]:
    if not isinstance(metrics, Mapping):
        raise BadCost(f"The metrics are {metrics!r:.60}. Give a dict of figures by name.")
    columns = plain(metrics)
    if not batched:
        return [columns]
    for name, column in columns.items():
        if not isinstance(column, list) or len(column) != count:
            raise BadCost(
                f"The metric {name} is {column!r:.60}. Give one value for each of the {count} points."
            )
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]
