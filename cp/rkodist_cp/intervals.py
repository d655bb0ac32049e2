"""The intervals of a scheduling model, and how to keep their order while their times stay free.

Fixing start times would leave no room to gain, since one task can only start earlier if those after it follow.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from rkodist_cp.model import Solution, add_linear, fix


class Expression(NamedTuple):
    """A linear expression: the sum of each variable times its factor, plus `offset`."""

    variables: list[int]
    factors: list[int]
    offset: int

    @classmethod
    def of(cls, proto: Any) -> "Expression":
        return cls(list(proto.vars), list(proto.coeffs), proto.offset)

    def value(self, values: list[int]) -> int:
        return self.offset + sum(f * values[v] for v, f in zip(self.variables, self.factors, strict=True))


class Interval(NamedTuple):
    """An interval variable. `constraint` is its index among the model's constraints."""

    constraint: int
    start: Expression
    end: Expression
    literals: list[int]  # it is present if all hold


class Resource(NamedTuple):
    """A no-overlap (disjunctive) or cumulative constraint, with the positions of its intervals in `Intervals.all`."""

    constraint: int
    intervals: np.ndarray
    is_disjunctive: bool


class Timetable(NamedTuple):
    """The start, the end and the presence of each interval in one solution."""

    solution: Solution
    starts: np.ndarray
    ends: np.ndarray
    present: np.ndarray


class Intervals:
    """The intervals of a model, and the resources that they share."""

    def __init__(self, proto: Any) -> None:
        self.all: list[Interval] = []
        listed: list[tuple[int, list[int], bool]] = []
        for index, constraint in enumerate(proto.constraints):
            literals = list(constraint.enforcement_literal)
            if constraint.has_interval():
                start = Expression.of(constraint.interval.start)
                end = Expression.of(constraint.interval.end)
                self.all.append(Interval(index, start, end, literals))
            elif constraint.has_no_overlap() and not literals:
                listed.append((index, list(constraint.no_overlap.intervals), True))
            elif constraint.has_cumulative() and not literals:
                listed.append((index, list(constraint.cumulative.intervals), False))
        number = {interval.constraint: at for at, interval in enumerate(self.all)}
        self.resources = [
            Resource(index, np.array([number[member] for member in members]), is_disjunctive)
            for index, members, is_disjunctive in listed
            if len(members) > 1
        ]

    @property
    def time_variables(self) -> list[int]:
        return [variable for each in self.all for variable in each.start.variables + each.end.variables]

    def timetable(self, solution: Solution) -> Timetable:
        """Return the start, the end and the presence of each interval in a solution."""
        values = solution.values.tolist()
        present = [
            all(values[literal] if literal >= 0 else not values[~literal] for literal in interval.literals)
            for interval in self.all
        ]
        starts = [interval.start.value(values) for interval in self.all]
        ends = [interval.end.value(values) for interval in self.all]
        return Timetable(solution, np.array(starts), np.array(ends), np.array(present))

    def keep_order(self, model: cp_model.CpModel, timetable: Timetable, free: np.ndarray) -> None:
        """Constrain the present intervals that are not `free` to stay present, and in their order on each resource."""
        kept = timetable.present & ~free
        literals = [literal for at in np.flatnonzero(kept) for literal in self.all[at].literals]
        fix(model, np.array([max(literal, ~literal) for literal in literals], int), timetable.solution)
        pairs: set[tuple[int, int]] = set()
        for resource in self.resources:
            members = resource.intervals
            members = members[np.lexsort((timetable.ends[members], timetable.starts[members]))]
            if not resource.is_disjunctive:
                pairs.update(_direct_precedences(members[kept[members]], timetable))
                continue
            pairs.update(pairwise(members[kept[members]].tolist()))
            if not any(self.all[at].literals for at in members):
                pairs.update(self._shrink(model, resource, members.tolist(), free[members]))
        for first, second in sorted(pairs):
            end = self.all[first].end
            start = self.all[second].start
            factors = end.factors + [-factor for factor in start.factors]
            add_linear(
                model, end.variables + start.variables, factors, cp_model.INT_MIN, start.offset - end.offset
            )

    def _shrink(
        self, model: cp_model.CpModel, resource: Resource, order: list[int], free: np.ndarray
    ) -> Iterator[tuple[int, int]]:
        """Reduce a no-overlap constraint to the span from its first free interval to its last.

        The smaller constraint is far quicker to solve. Yield the precedences that hold the span in its place.
        """
        places = np.flatnonzero(free)
        first, last = (places[0], places[-1] + 1) if len(places) else (0, 0)
        remaining = model.proto.constraints[resource.constraint].no_overlap.intervals
        remaining.clear()
        remaining.extend([self.all[at].constraint for at in order[first:last]])
        for place in places:
            if first > 0:
                yield order[first - 1], order[place]
            if last < len(order):
                yield order[place], order[last]


def _direct_precedences(members: np.ndarray, timetable: Timetable) -> Iterator[tuple[int, int]]:
    """Yield the pairs of intervals in which the first ends before the second starts, except transitive ones."""
    by_end = members[timetable.ends[members].argsort(kind="stable")]
    ends = timetable.ends[by_end]
    latest_start = np.maximum.accumulate(timetable.starts[by_end])
    for second in members.tolist():
        if before := np.searchsorted(ends, timetable.starts[second], "right"):
            implied = np.searchsorted(ends, latest_start[before - 1], "right")
            yield from ((first, second) for first in by_end[implied:before].tolist() if first != second)
