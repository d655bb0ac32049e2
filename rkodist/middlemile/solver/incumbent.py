"""The best plan so far. Nothing gets in here, or to the user, without being checked against the rules."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.middlemile.filenames import PLAN
from rkodist.middlemile.io import read_plan
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.plan import Plan, empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.verdict import Verdict, judge
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.single_moves import tidy
from rkodist.search.driver import Driver
from rkodist.search.incumbent import Incumbent
from rkodist.search.problem import Arrays, Point, Problem
from rkodist.storage.folder import RunFolder

# A smaller gain than this is a rounding error, and does not replace the best plan.
SAME_OBJECTIVE = 1e-12
# Under a time limit, updates are spaced by this many times their own duration, which leaves the time to the search.
SEARCH_TO_SCORING_TIME = 30

T = TypeVar("T")
Coverages = list[tuple[float, ...] | None]


class Lesson(NamedTuple):
    """The result of fitting a surrogate to a black box."""

    revision: Arrays  # the surrogate
    extras: Arrays  # the fit's own state, to be stored with the run


class Scorer(Protocol):
    """The source of a plan's true coverage: the network's own demand, or a black box."""

    @property
    def is_exact(self) -> bool:
        """Whether the problem's own objective is the true one."""

    @property
    def closing_seconds(self) -> float:
        """The time that scoring the last plans will take."""

    def coverages(self, plans: list[Plan], interim: bool = False) -> Coverages:
        """Return each plan's coverage, or None for a plan that the query budget does not allow.

        `interim` plans may not use the end of the budget, which is kept for the final ones.
        """

    def bound(self) -> float:
        """Return an upper bound on the objective of any plan."""

    # All that follows is for a black box, and by default does nothing.

    def start(self, driver: Driver, folder: RunFolder | None) -> None:
        return None

    def learn(self, plan: Plan) -> Lesson | None:
        """Fit a surrogate to the black box, given the best plan. Return None if there is no new fit."""
        return None

    def in_background(self, work: Callable[[], T]) -> Future[T]:
        """Run `coverages` or `learn` without holding up the islands."""
        done: Future[T] = Future()
        done.set_result(work())
        return done

    def cancel_learning(self) -> None:
        return None

    def pack(self) -> Arrays:
        return {}

    def restore(self, stored: Arrays) -> None:
        return None

    def facts(self) -> dict[str, Any]:
        """Return the scorer's own entries for the summary."""
        return {}


class KnownDemand(Scorer):
    """The scorer that computes coverage exactly, from the network's own demand."""

    is_exact = True
    closing_seconds = 0.0

    def __init__(self, problem: MiddleMile) -> None:
        self._network = problem.network
        self._groups = problem.groups
        self._weights = problem.weights

    def coverages(self, plans: list[Plan], interim: bool = False) -> Coverages:
        return [plan_coverage(self._network, self._groups, plan, self._weights) for plan in plans]

    def bound(self) -> float:
        """Return the objective with a truck in every open slot, no queues, and every trip at its shortest."""
        network = self._network
        times = network.transit_times
        if times is not None and (network.nodes.cutoff == DAY).any() and not times.shortest.all():
            # The expectation counts a truck at 24:00 that takes no time, and a promise does not.
            return math.inf
        shares = plan_coverage(network.at_its_fastest(), self._groups, network.open_slots, self._weights)
        return float(np.dot(self._weights, shares))


class _Scoring(NamedTuple):
    """Plans that are being scored in the background."""

    plans: list[Plan]
    coverages: Future[Coverages]
    cost: float  # of the first plan, as the search sees it


class BestPlan(Incumbent):
    """The best feasible plan so far, with its verdict.

    Its cost is the negated objective. `problem` has the latest surrogate, and domains that are not pruned.
    """

    def __init__(self, problem: MiddleMile, scorer: Scorer) -> None:
        assert problem.constraints.fallback is not None
        self.problem = problem
        self.scorer = scorer
        self.is_exact = scorer.is_exact
        self.plan: Plan = problem.constraints.fallback
        self.verdict: Verdict | None = None
        self._loose_bound = -min(scorer.bound(), sum(problem.weights))
        self._scoring: _Scoring | None = None
        self._scored_cost = math.inf
        self._next_update = 0.0
        self._is_paced = False

    @property
    def cost(self) -> float:
        return -self.verdict.objective if self.verdict else math.inf

    @property
    def bound(self) -> float:
        return max(self._loose_bound, super().bound)

    def start(self, driver: Driver, folder: RunFolder | None, resuming: bool) -> None:
        """Score the first plan. On resuming, also try plan.csv, which may be better after a damaged checkpoint."""
        self._is_paced = not driver.budget.repeatable
        self.scorer.start(driver, folder)
        self.use_surrogate(driver.revision)
        if self.verdict is None:
            self.offer(self.plan, interim=True)
        if resuming and folder:
            with suppress(InputError):
                written = read_plan(folder.path / PLAN, self.problem.network)
                if (written != self.plan).any() and not violations(self.problem.network, written):
                    self._score(
                        [written] * self.problem.constraints.are_met_by(self.problem.network, written)
                    )

    def use_surrogate(self, revision: Arrays) -> None:
        """Apply a revision's surrogate to `problem`, but not its pruned domains."""
        if surrogate := {name: array for name, array in revision.items() if name != "domains"}:
            self.problem = self.problem.revised(surrogate)

    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        """Tidy and score the search's candidates, and keep the best.

        Under a time limit this takes a small share of the time, and does not wait for a black box.
        """
        began = time.monotonic()
        if not candidates:
            return
        if final and self._scoring:
            self.scorer.cancel_learning()
            wait([self._scoring.coverages])
        self._collect_scores()
        is_due = final or not self._is_paced or began >= self._next_update
        if self._scoring or not is_due or candidates[0].cost in (self._scored_cost, math.inf):
            return
        plans = self._tidied([cast(MiddleMile, problem).decode(point.keys) for point in candidates])
        if self._is_paced and not final:
            coverages = self.scorer.in_background(partial(self.scorer.coverages, plans, interim=True))
            self._scoring = _Scoring(plans, coverages, candidates[0].cost)
            self._collect_scores()
        else:
            self.scorer.cancel_learning()
            if self._score(plans, interim=not final):
                self._scored_cost = candidates[0].cost
        self._next_update = began + SEARCH_TO_SCORING_TIME * (time.monotonic() - began)

    def offer(self, plan: Plan, interim: bool = False) -> bool:
        """Tidy the plan, and keep it if it is the best. Returns false if it could not be scored."""
        return self._score(self._tidied([plan]), interim)

    def keep_if_best(self, plan: Plan, shares: tuple[float, ...]) -> None:
        """Keep a scored plan if it beats the best one, after the price of each plan's changes is deducted."""
        weights = self.problem.weights
        price = self.problem.constraints.price_of_changes
        to_beat = self.verdict.objective - price(self.plan) if self.verdict else -math.inf
        if np.dot(weights, shares) - price(plan) > to_beat + SAME_OBJECTIVE:
            verdict = judge(self.problem.network, plan, weights, shares)
            if not verdict.feasible:
                raise RunError(f"A fault in rkodist gave a plan that breaks a rule: {verdict.broken[0]}.")
            self.plan = plan
            self.verdict = verdict

    def pack(self) -> Arrays:
        shares = np.array(self.verdict.coverage if self.verdict else ())
        plan = {"plan": np.flatnonzero(self.plan), "coverage": shares, "bound": np.array(self.bound)}
        return plan | {"scored_cost": np.array(self._scored_cost)} | self.scorer.pack()

    def restore(self, stored: Arrays) -> None:
        self.scorer.restore(stored)
        self._scored_cost = float(stored.get("scored_cost", math.inf))
        if len(stored.get("coverage", ())):
            plan = empty_plan(self.problem.network)
            plan.flat[stored["plan"]] = True
            self.keep_if_best(plan, tuple(stored["coverage"].tolist()))
            self.prove(float(stored.get("bound", -math.inf)))

    def _tidied(self, plans: list[Plan]) -> list[Plan]:
        """Return the plans tidied, without those that then miss a side constraint."""
        tidied = (tidy(self.problem, plan) for plan in plans)
        return [plan for plan in tidied if self.problem.constraints.are_met_by(self.problem.network, plan)]

    def _score(self, plans: list[Plan], interim: bool = False) -> bool:
        return self._keep_best(plans, self.scorer.coverages(plans, interim))

    def _collect_scores(self) -> None:
        if (scoring := self._scoring) and scoring.coverages.done():
            self._scoring = None
            if self._keep_best(scoring.plans, scoring.coverages.result()):
                self._scored_cost = scoring.cost

    def _keep_best(self, plans: list[Plan], coverages: Coverages) -> bool:
        """Keep the best of the scored plans. Return False if the first plan could not be scored."""
        for plan, shares in zip(plans, coverages, strict=True):
            if shares is not None:
                self.keep_if_best(plan, shares)
        return not plans or coverages[0] is not None
