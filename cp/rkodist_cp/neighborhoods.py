"""The kinds of neighborhood for a user's model.

Each kind fixes a copy of the model to a solution, except for a `share` of it that stays free.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from rkodist_cp.intervals import Intervals, Timetable
from rkodist_cp.model import Solution, UserModel, fix

# How many runs of consecutive intervals `consecutive_intervals` frees.
STRETCHES = 2

Restrict = Callable[[cp_model.CpModel, Solution, float, np.random.Generator], None]
# Preparing the search of a small part would take longer than the search.
QUICK = {"cp_model_probing_level": 0, "max_presolve_iterations": 1}
# A linear relaxation says little about the order of intervals.
SCHEDULE = {"linearization_level": 0}
# On long chains of precedences, presolve and their closure take several times as long as the search.
QUICK_SCHEDULE = {
    **QUICK,
    **SCHEDULE,
    "cp_model_presolve": False,
    "transitive_precedences_work_limit": 0,
    "new_linear_propagation": False,
    "use_precedences_in_disjunctive_constraint": False,
}


class Kind(NamedTuple):
    """A kind of neighborhood: the function that restricts the model, and the CP-SAT parameters that suit it."""

    restrict: Restrict
    parameters: dict[str, Any]


def kinds_for(model: UserModel) -> tuple[Kind, list[Kind]]:
    """Return the kind that frees the whole model, and the kinds of neighborhood that suit the model."""
    intervals = Intervals(model.proto)
    whole = Kind(lambda *_: None, SCHEDULE if intervals.resources else {})
    kinds = []
    variables = model.listed.variables
    if intervals.resources:
        kinds += [Kind(rule, QUICK_SCHEDULE) for rule in _OrderKeeping(intervals).rules]
        variables = variables[~np.isin(variables, intervals.time_variables)]
    if len(variables):
        kinds += [Kind(rule, QUICK) for rule in _ValueKeeping(variables).rules]
    return whole, kinds or [whole]


class _ValueKeeping:
    """The neighborhoods that free some of the listed variables, and fix the others to their values."""

    def __init__(self, variables: np.ndarray) -> None:
        self._variables = variables
        self.rules = (
            self.random_variables,
            self.consecutive_variables,
            self.similar_values,
            self.nonzero_values,
        )

    def random_variables(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free a random sample of the variables."""
        fix(model, _outside_window(rng.permutation(self._variables), share, rng), solution)

    def consecutive_variables(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free a run of consecutive variables, since those that are listed together tend to belong together."""
        fix(model, _outside_window(self._variables, share, rng), solution)

    def similar_values(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free variables with similar values, such as the items in a few bins, or the stops in one part of a tour."""
        shuffled = rng.permutation(self._variables)
        order = shuffled[solution.values[shuffled].argsort(kind="stable")]
        fix(model, _outside_window(order, share, rng), solution)

    def nonzero_values(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free a sample of the nonzero variables, and all that are zero.

        Where few of many Booleans are true, a choice that is undone needs all its alternatives free.
        """
        chosen = self._variables[solution.values[self._variables] != 0]
        fix(model, _outside_window(rng.permutation(chosen), share, rng), solution)


class _OrderKeeping:
    """The neighborhoods that free some of the intervals, and keep the order of the others."""

    def __init__(self, intervals: Intervals) -> None:
        self._intervals = intervals
        self.rules = (
            self.time_window,
            self.resources_in_window,
            self.random_intervals,
            self.consecutive_intervals,
        )

    def time_window(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free the intervals in a random window of time."""
        timetable = self._intervals.timetable(solution)
        self._intervals.keep_order(model, timetable, _in_time_window(timetable, share, rng))

    def resources_in_window(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free the intervals of some of the resources, in a longer window than that of `time_window`."""
        timetable = self._intervals.timetable(solution)
        resources = self._intervals.resources
        on_chosen = np.zeros_like(timetable.present)
        for at in rng.permutation(len(resources))[: math.ceil(math.sqrt(share) * len(resources))]:
            on_chosen[resources[at].intervals] = True
        free = on_chosen & _in_time_window(timetable, math.sqrt(share), rng)
        self._intervals.keep_order(model, timetable, free)

    def random_intervals(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free a random sample of the intervals."""
        timetable = self._intervals.timetable(solution)
        self._intervals.keep_order(model, timetable, rng.random(len(timetable.present)) < share)

    def consecutive_intervals(
        self, model: cp_model.CpModel, solution: Solution, share: float, rng: np.random.Generator
    ) -> None:
        """Free a few runs of consecutive intervals.

        Intervals that are created together tend to be one job, which can only move as a whole.
        """
        everything = np.arange(len(self._intervals.all))
        kept = np.ones(len(everything), bool)
        for _ in range(STRETCHES):
            kept &= np.isin(everything, _outside_window(everything, share / STRETCHES, rng))
        self._intervals.keep_order(model, self._intervals.timetable(solution), ~kept)


def _in_time_window(timetable: Timetable, share: float, rng: np.random.Generator) -> np.ndarray:
    """Return a mask of the intervals whose middles lie in a random window of time, and of the absent ones."""
    present = np.flatnonzero(timetable.present)
    free = np.ones_like(timetable.present)
    middles = timetable.starts[present] + timetable.ends[present]
    free[_outside_window(present[middles.argsort(kind="stable")], share, rng)] = False
    return free


def _outside_window(order: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Return `order` without a random window that holds `share` of it.

    The window's position is drawn beyond both ends and then clipped, or the ends would hardly ever be in it.
    """
    size = min(len(order), max(2, round(share * len(order))))
    first = int(np.clip(rng.integers(-(size // 4), len(order) - size + size // 4 + 1), 0, len(order) - size))
    return np.concatenate([order[:first], order[first + size :]])
