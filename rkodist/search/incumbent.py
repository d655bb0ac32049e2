"""The incumbent: the best solution so far, by its true cost. It is what the user gets."""

import json
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from rkodist.search.evaluation.log import Log
from rkodist.search.evaluation.records import ABSENT, LAST, Name, Rank, Records
from rkodist.search.evaluation.seen import EXACT_KEYS, Solutions
from rkodist.search.problem import Arrays, Point, Problem

AT_THE_BOUND = 1e-9  # the relative tolerance in comparing a cost with a bound, so that it suits any scale


class Incumbent(ABC):
    """The best solution so far. Targets, stalls and bounds are judged on it, and never on the islands' scores."""

    is_exact = True  # whether the search's costs are the true ones, and not those of a surrogate
    point: Point | None = None  # set if the solution is kept as keys
    violation = 0.0  # of that point's constraints
    is_noisy = False
    standard_error = 0.0  # of its cost
    _proven = -math.inf

    @property
    @abstractmethod
    def cost(self) -> float:
        """The cost of the solution. It is infinite while none is feasible."""

    @property
    def is_surely_feasible(self) -> bool:
        return self.cost < math.inf

    @abstractmethod
    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        """Consider the search's best points, given best first. The work may be deferred unless `final` is true."""

    def observe(self, records: Records, row: int, rank: Rank) -> None:
        """Consider the best row of evaluations that have just ended."""
        return

    def observe_known(self, keys: np.ndarray) -> None:
        """Consider solutions that were evaluated elsewhere, once the index has their evaluations."""
        return

    @abstractmethod
    def pack(self) -> Arrays:
        """Return the incumbent as arrays for a checkpoint."""

    @abstractmethod
    def restore(self, stored: Arrays) -> None: ...

    @property
    def bound(self) -> float:
        """The proven lower bound on the cost, or minus infinity if there is none or the incumbent contradicts it."""
        return self._proven if _is_at_most(self._proven, self.cost) else -math.inf

    @property
    def is_optimal(self) -> bool:
        return _is_at_most(self.cost, self.bound)

    def prove(self, bound: float) -> bool:
        """Record a solver's lower bound, and return true. Return false if the incumbent contradicts it."""
        holds = _is_at_most(bound, self.cost)
        if holds:
            self._proven = max(self.bound, bound)
        return holds


def _is_at_most(one: float, other: float) -> bool:
    return one <= other or math.isclose(one, other, rel_tol=AT_THE_BOUND)


class BestPoint(Incumbent):
    """An incumbent whose keys are the solution. While none is feasible, it is the one with the least violation."""

    def __init__(self) -> None:
        self.constraints: dict[Name, float] = {}
        self.constraint_errors: dict[Name, float] = {}
        self.metrics: dict[str, Any] | None = None

    @property
    def cost(self) -> float:
        return self.point.cost if self.point and not self.violation else math.inf

    @property
    def rank(self) -> Rank:
        return (self.violation, self.point.cost) if self.point else LAST

    @abstractmethod
    def forget(self) -> None:
        """Drop the solution, since what is known of it has proved wrong."""

    def refresh(self) -> None:
        """Bring the solution up to date with the latest evaluations."""
        return

    def as_records(self) -> Records:
        """Return the solution as one row. Where only its violation is known, that stands for its constraints."""
        assert self.point is not None
        records = Records.of(self.point.keys[None], np.array([self.point.cost]))
        records.metrics = [self.metrics]
        if constraints := self.constraints or ({0: self.violation} if self.violation else {}):
            records.names = tuple(constraints)
            records.constraints = np.array([list(constraints.values())])
        return records

    def pack(self) -> Arrays:
        if self.point is None:
            return {}
        # JSON distinguishes a constraint's position from a name, which an array of text would not.
        details = [list(self.constraints.items()), list(self.constraint_errors.items()), self.metrics]
        return {
            "keys": self.point.keys,
            "cost": np.array(self.point.cost),
            "violation": np.array(self.violation),
            "details": np.frombuffer(json.dumps(details).encode(), np.uint8),
        }

    def restore(self, stored: Arrays) -> None:
        if "keys" in stored:
            self.point = Point(stored["keys"], float(stored["cost"]))
            self.violation = float(stored.get("violation", 0.0))
        if "details" in stored:
            constraints, errors, self.metrics = json.loads(stored["details"].tobytes())
            self.constraints = dict(constraints)
            self.constraint_errors = dict(errors)


class BestRecord(BestPoint):
    """The best single evaluation of a function without noise."""

    def __init__(self, log: Log | None = None, solutions: Solutions = EXACT_KEYS) -> None:
        super().__init__()
        self._log = log
        self._solutions = solutions

    def observe(self, records: Records, row: int, rank: Rank) -> None:
        if rank < self.rank and rank[0] < math.inf:
            self._take(records, row, rank)

    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        """Break a final tie by the islands' order, so that it does not matter which worker finished first."""
        if not (final and candidates and self.point):
            return
        keys, cost = candidates[0]
        if cost != self.cost or cost == math.inf or np.array_equal(keys, self.point.keys):
            return
        if not (self.constraints or self.metrics):
            self.point = Point(keys.copy(), cost)
        elif self._log:
            records = self._log.snapshot()()
            tied = records.take(np.flatnonzero((records.costs == cost) & (records.violations() == 0)))
            is_same = (self._solutions.codes(tied.keys) == self._solutions.codes(keys[None])).all(axis=1)
            if is_same.any():
                self._take(tied, int(is_same.argmax()), self.rank)
                self.point = Point(keys.copy(), cost)

    def forget(self) -> None:
        self.point = None
        self.violation = 0.0

    def _take(self, records: Records, row: int, rank: Rank) -> None:
        self.violation, cost = rank
        self.point = Point(records.keys[row].copy(), cost)
        self.metrics = records.metrics[row]
        if records.constraints is not None or self.constraints:
            values = [] if records.constraints is None else records.constraints[row].tolist()
            given = zip(records.names, values, strict=True)
            self.constraints = {name: value for name, value in given if value != ABSENT}
            self.constraint_errors = dict.fromkeys(self.constraints, 0.0)
