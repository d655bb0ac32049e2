"""One call of the adviser: choose a solution to start from, and solve neighborhoods of it until the time is up."""

import math
import time

import numpy as np

from rkodist.errors import InputError
from rkodist.search.advisers.advice import AdviserContext
from rkodist.search.problem import Arrays
from rkodist_cp.listing import Assignment
from rkodist_cp.model import Attempt, Limit, Solution, UserModel, set_hint
from rkodist_cp.neighborhoods import Kind
from rkodist_cp.selection import NeighborhoodSelector, Tiers

# The work of one solve, by tier. A large model scales these up, so that the shortest is twice a solve's overhead.
TIER_SECONDS = np.array([0.025, 0.1])
# The first neighborhood size of each tier, as the share of the model that is free.
FIRST_SHARES = np.array([0.3, 0.4])
LEAST_SHARE = 0.001
# The share of the work that goes to solving the whole model.
WHOLE_SHARE = 0.05
FIRST_WHOLE_SECONDS = 0.4
SHORTEST_SOLVE = 0.02
# The share of neighborhoods that get the current solution as a hint. A complete hint is a first solution, but CP-SAT
# then never returns an equally good other one.
HINTED_SHARE = 0.2


class NeighborhoodSearch:
    """The large neighborhood search of one call of `CpSat.advise`.

    It keeps the best solution by the model's objective, which may differ from the islands' best by the true cost.
    `found` holds the solutions that it went through, the latest last. `hinted` is the solution made from the model's
    own hint, and is set only in the call that followed that hint.
    """

    def __init__(
        self, model: UserModel, whole: Kind, kinds: list[Kind], seconds: float, context: AdviserContext
    ) -> None:
        self._model = model
        self._whole = whole
        self._kinds = kinds
        self._seconds = seconds
        self._stored = context.memory
        self._by_clock = not context.repeatable
        self._rng = np.random.default_rng(context.seed)
        stretch = max(1.0, 2 * model.overhead / TIER_SECONDS[0])
        tiers = Tiers(stretch * TIER_SECONDS, FIRST_SHARES, LEAST_SHARE, 1.0)
        self._selector = NeighborhoodSelector(len(kinds), tiers, WHOLE_SHARE, context.memory)
        self._began = time.monotonic()
        self._work = 0.0
        self._optimum = -math.inf
        self._has_stalled = False
        self.best: Solution | None = None
        self.hinted: Solution | None = None
        self.found: list[Solution] = []

    @property
    def memory(self) -> Arrays:
        """The state that the next call resumes from: the selector's statistics, and the best solution."""
        if self.best is None:
            return self._selector.memory
        facts = {"best_cost": self.best.cost, "optimum": self._optimum, "has_stalled": self._has_stalled}
        return self._selector.memory | {"best": self.best.values} | {n: np.array(v) for n, v in facts.items()}

    def run(self, values: np.ndarray) -> None:
        """Search until the time is up. `values` are those of the listed entries in the islands' best point."""
        self._recall()
        if self.best is None:
            self.best = self.hinted = self._follow_hint()
        own = self.best
        assignment = self._model.listed.assign(values)
        theirs = self.complete(assignment).solution
        if own is None or (theirs and theirs.cost < own.cost):
            start = theirs or self._first_solution(assignment, self._left)
        else:
            # A proxy model may rate the islands' best below its own, so start there whenever its own has stalled.
            is_their_turn = self._has_stalled or own.cost <= self._optimum
            start = theirs if theirs and theirs.cost > own.cost and is_their_turn else own
        if start is None:
            return
        # Report the start too if it differs from the islands' point, which may contradict a constant or a repeat.
        if start is not own and not np.array_equal(self._model.listed.read(start.values), values):
            self.found.append(start)
        end = self._descend(start)
        self._has_stalled = start is own and end.cost >= start.cost
        self.best = own if own and own.cost < end.cost else end

    def complete(self, assignment: Assignment) -> Attempt:
        """Find the best solution with these values. The search needs it, so it may take longer than is left."""
        attempt = self._model.complete(assignment, self._limit(max(1.0, self._seconds / 2)))
        self._work += attempt.work
        return attempt

    @property
    def _left(self) -> float:
        return self._seconds - (time.monotonic() - self._began if self._by_clock else self._work)

    def _limit(self, seconds: float) -> Limit:
        return Limit(max(SHORTEST_SOLVE, seconds), self._by_clock, int(self._rng.integers(2**31)))

    def _recall(self) -> None:
        """Restore the stored best solution if it is still valid, since a resumed run may have another model."""
        values = self._stored.get("best")
        if values is not None and len(values) == self._model.n_variables:
            self.best = self.complete(Assignment.of_all(values)).solution
        if self.best and self.best.cost == self._stored["best_cost"].item():
            self._optimum = self._stored["optimum"].item()
            self._has_stalled = bool(self._stored["has_stalled"])

    def _follow_hint(self) -> Solution | None:
        """Complete the author's hint to a solution. If none has its values, let it guide the search for one."""
        hint = self._model.hint
        if not len(hint.variables):
            return None
        return self.complete(hint).solution or self._first_solution(hint, self._left / 2)

    def _first_solution(self, hint: Assignment, seconds: float) -> Solution | None:
        """Find any solution, starting from values that may break the model's constraints."""
        model = self._model.copy()
        set_hint(model, hint)
        attempt = self._model.solve(model, self._limit(seconds), stop_after_first_solution=True)
        self._work += attempt.work
        if attempt.is_proven and attempt.solution is None:
            raise InputError("CP-SAT proved that the model has no solution. Check the constraints in build.")
        return attempt.solution

    def _descend(self, current: Solution) -> Solution:
        """Move to equal or better solutions until the time is up or the optimum is reached, and return the last."""
        while current.cost > self._optimum:
            solve = self._solve_whole if self._selector.whole_is_due else self._solve_neighborhood
            new = solve(current).solution
            if new and new.cost <= current.cost and not np.array_equal(new.values, current.values):
                self.found.append(new)
                current = new
            if self._left < SHORTEST_SOLVE:
                break
        return current

    def _solve_whole(self, current: Solution) -> Attempt:
        """Solve the whole model for twice as long as ever before, as far as the call has the time."""
        seconds = min(max(FIRST_WHOLE_SECONDS, 2 * self._selector.longest_whole), self._left)
        attempt = self._solve(self._whole, current, 1.0, seconds)
        self._selector.record_whole(seconds, attempt.work)
        return attempt

    def _solve_neighborhood(self, current: Solution) -> Attempt:
        choice = self._selector.choose(self._rng, self._left)
        attempt = self._solve(self._kinds[choice.kind], current, choice.size, min(choice.seconds, self._left))
        # Gains are counted and not summed, since the first ones are far larger than the later ones.
        has_gained = attempt.solution is not None and attempt.solution.cost < current.cost
        self._selector.record(choice, has_gained, attempt.work, may_grow=attempt.is_proven)
        return attempt

    def _solve(self, kind: Kind, current: Solution, share: float, seconds: float) -> Attempt:
        """Solve one neighborhood of `current`, and record the optimum if that is the whole model and is proven."""
        user = self._model
        model = user.copy()
        if share < 1:
            kind.restrict(model, current, share, self._rng)
        user.require_no_worse(model, current)
        needs_hint = share == 1 or not user.objective.is_integer
        if user.has_objective and (needs_hint or self._rng.random() < HINTED_SHARE):
            set_hint(model, Assignment.of_all(current.values))
        attempt = user.solve(model, self._limit(seconds), **kind.parameters)
        self._work += attempt.work
        if user.has_objective and share == 1 and attempt.is_proven and attempt.solution:
            self._optimum = attempt.solution.cost
        return attempt
