"""The record of an evaluation. Records come in batches of columns, which keeps quick functions quick."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from rkodist.storage.plain import encodable

Name = str | int  # of a constraint: the user's own, or its position
Rank = tuple[float, float]  # the violation and then the cost, so that the lower rank is the better
LAST: Rank = (math.inf, math.inf)
ABSENT = -math.inf  # the value of a constraint that an evaluation did not give
LIST_COLUMNS = ("seconds", "errors", "metrics", "replications", "engines", "numbers")


@dataclass(slots=True)
class Records:
    """A batch of evaluations, stored as columns with one row for each.

    Attributes
    ----------
    keys, costs
        The points, and their costs as they are minimized. An evaluation that failed costs NaN.
    constraints, names
        A column for each constraint and its name, or None and no names.
    errors
        What went wrong, or None.
    replications
        Which evaluation of its solution each row is, counted from 0. The function's seed follows from it.
    engines, numbers
        Who proposed each point, and its place in the run. The log fills these in.
    objectives
        Where there are several, a column for each. The cost is then their sum, which is finite only if all are.
    """

    keys: np.ndarray
    costs: np.ndarray
    constraints: np.ndarray | None
    names: tuple[Name, ...]
    seconds: list[float]
    errors: list[str | None]
    metrics: list[dict[str, Any] | None]
    replications: list[int]
    engines: Sequence[str] = ()
    numbers: Sequence[int] = ()
    objectives: np.ndarray | None = None
    # These follow from the costs: the costs with infinity for each that is not finite, and the row of the least.
    usable_costs: np.ndarray = field(init=False)
    _cheapest: int = field(init=False)
    _excess: np.ndarray | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        costs = self.usable_costs = self.costs
        self._cheapest = 0
        if len(costs):
            self._cheapest = int(costs.argmin())
            # Both `argmin` and `argmax` find a NaN, and the two calls are far quicker than `isfinite`.
            if not math.isfinite(costs.item(self._cheapest) - costs.item(costs.argmax())):
                self.usable_costs = np.where(np.isfinite(costs), costs, math.inf)
                self._cheapest = int(self.usable_costs.argmin())

    @classmethod
    def of(cls, keys: np.ndarray, costs: np.ndarray, seconds: float = 0.0) -> Records:
        """Return the records of evaluations that gave only a cost, and took `seconds` each."""
        count = len(costs)
        return cls(keys, costs, None, (), [seconds] * count, [None] * count, [None] * count, [0] * count)

    @classmethod
    def of_failure(cls, keys: np.ndarray, error: str, seconds: float = 0.0) -> Records:
        """Return the records of evaluations that all failed in the same way."""
        records = cls.of(keys, np.full(len(keys), math.nan), seconds)
        records.errors = [encodable(error)] * len(keys)
        return records

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def has_only_costs(self) -> bool:
        """Whether the records have no constraints, objectives, errors or metrics."""
        return (
            self.constraints is None
            and self.objectives is None
            and not (any(self.errors) or any(self.metrics))
        )

    @property
    def excess(self) -> np.ndarray | None:
        """The sum of each row's constraints above 0, or None without constraints."""
        if self._excess is None and self.constraints is not None:
            self._excess = excess_of(self.constraints)
        return self._excess

    def has_constraints(self) -> np.ndarray:
        """Return whether each row gave any constraint."""
        if self.constraints is None:
            return np.zeros(len(self), bool)
        return (self.constraints != ABSENT).any(axis=1)

    def violations(self) -> np.ndarray:
        """Return each row's violation. A row without a cost has an infinite one, unless it is infeasible."""
        excess = np.zeros(len(self)) if self.excess is None else np.maximum(self.excess, 0.0)
        return np.where((excess == 0) & (self.usable_costs == math.inf), math.inf, excess)

    def order(self) -> np.ndarray:
        """Return the rows from best to worst."""
        return np.lexsort((self.usable_costs, self.violations()))

    def best(self) -> tuple[int, Rank]:
        """Return the best row and its rank."""
        costs = self.usable_costs
        if self.constraints is None:
            row = self._cheapest
            cost = costs.item(row)
            return row, (0.0, cost) if cost < math.inf else LAST
        violations = self.violations()
        row = int(np.lexsort((costs, violations))[0])
        return row, (violations.item(row), costs.item(row))

    def count_faults(self) -> tuple[int, int]:
        """Return how many rows gave NaN or infinity, and how many failed."""
        if self.usable_costs is self.costs and self.constraints is None:
            return 0, 0
        is_finite = self.usable_costs < math.inf
        if self.excess is not None:
            is_finite &= self.excess < math.inf
        errors = len(self) - self.errors.count(None)
        return len(self) - int(np.count_nonzero(is_finite)) - errors, errors

    def take(self, rows: Sequence[int] | np.ndarray) -> Records:
        """Return a copy of these rows."""
        chosen = np.asarray(rows, int)
        places = chosen.tolist()
        lists: dict[str, Any] = {
            name: [column[place] for place in places]
            for name in LIST_COLUMNS
            if (column := getattr(self, name))
        }
        constraints = None if self.constraints is None else self.constraints[chosen]
        objectives = None if self.objectives is None else self.objectives[chosen]
        return replace(
            self,
            keys=self.keys[chosen],
            costs=self.costs[chosen],
            constraints=constraints,
            objectives=objectives,
            **lists,
        )

    def constraints_named(self, names: tuple[Name, ...]) -> np.ndarray:
        """Return the constraints with a column for each of `names`, which include their own."""
        if self.constraints is not None and self.names == names:
            return self.constraints
        columns = np.full((len(self), len(names)), ABSENT)
        if self.constraints is not None:
            columns[:, [names.index(name) for name in self.names]] = self.constraints
        return columns


def joined(parts: Sequence[Records]) -> Records:
    """Return the rows of at least one batch as a single batch."""
    if len(parts) == 1:
        return parts[0]
    names = tuple(dict.fromkeys(chain.from_iterable(dict.fromkeys(part.names for part in parts))))
    lists: dict[str, Any] = {
        name: list(chain.from_iterable(getattr(part, name) for part in parts)) for name in LIST_COLUMNS
    }
    return Records(
        keys=np.concatenate([part.keys for part in parts]),
        costs=np.concatenate([part.costs for part in parts]),
        constraints=np.concatenate([part.constraints_named(names) for part in parts]) if names else None,
        names=names,
        objectives=_joined_objectives(parts),
        **lists,
    )


def _joined_objectives(parts: Sequence[Records]) -> np.ndarray | None:
    """Return the objectives of all rows. Those of an evaluation that failed are NaN."""
    width = next((part.objectives.shape[1] for part in parts if part.objectives is not None), 0)
    if not width:
        return None
    return np.concatenate(
        [
            np.full((len(part), width), math.nan) if part.objectives is None else part.objectives
            for part in parts
        ]
    )


def excess_of(constraints: np.ndarray) -> np.ndarray:
    """Return the sum of the constraints above 0 along the last axis. It is infinite where one is NaN."""
    total = np.maximum(constraints, 0.0).sum(axis=-1)
    return np.where(np.isnan(total), math.inf, total)
