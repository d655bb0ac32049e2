"""The best plan so far. Nothing gets in here, or to the user, without being verified."""

from typing import Protocol

import numpy as np

from rkodist.errors import RunError
from rkodist.middlemile.model.coverage import coverage
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.verdict import Verdict, judge
from rkodist.middlemile.problem import MiddleMile
from rkodist.middlemile.single_moves import tidy
from rkodist.search.problem import Arrays

SAME_OBJECTIVE, AT_THE_BOUND = 1e-12, 1e-9


class Scorer(Protocol):
    """Where true coverage comes from."""

    @property
    def is_known(self) -> bool:
        """Whether the problem's own objective is the true one."""

    @property
    def is_spent(self) -> bool:
        """Whether no further plan can be scored."""

    @property
    def closing_seconds(self) -> float:
        """What scoring the last plans will take."""

    def coverages(self, plans: list[Plan], interim: bool = False) -> list[tuple[float, ...] | None]:
        """None for a plan that the budget does not allow. The last of the budget is not for `interim` ones."""

    def bound(self) -> float:
        """No plan has a higher objective."""

    def learn(self, plan: Plan) -> Arrays | None:
        """A revision that brings the problem nearer to the truth, if there is one to be had."""


class KnownDemand:
    is_known, is_spent, closing_seconds = True, False, 0.0

    def __init__(self, problem: MiddleMile) -> None:
        self._network, self._groups, self._weights = problem.network, problem.groups, problem.weights

    def coverages(self, plans: list[Plan], interim: bool = False) -> list[tuple[float, ...] | None]:
        return [coverage(self._network, self._groups, plan) for plan in plans]

    def bound(self) -> float:
        """With a truck in every open slot, each path runs at its own best times."""
        return float(np.dot(self._weights, coverage(self._network, self._groups, self._network.open_slots)))

    def learn(self, plan: Plan) -> None:
        return None


class BestPlan:
    def __init__(self, problem: MiddleMile, scorer: Scorer) -> None:
        assert problem.constraints.fallback is not None
        self.problem, self.scorer = problem, scorer
        self.plan: Plan = problem.constraints.fallback
        self.verdict: Verdict | None = None
        self.bound = min(scorer.bound(), sum(problem.weights))

    @property
    def is_optimal(self) -> bool:
        return self.verdict is not None and self.verdict.objective >= self.bound - AT_THE_BOUND

    def offer(self, *plans: Plan, interim: bool = False) -> bool:
        """Tidy the plans, and keep the best. Returns whether the first could be scored."""
        return self.offer_as_they_are([tidy(self.problem, plan) for plan in plans], interim)

    def offer_as_they_are(self, plans: list[Plan], interim: bool = False) -> bool:
        plans = [plan for plan in plans if self.problem.constraints.are_met_by(plan)]
        coverages = self.scorer.coverages(plans, interim)
        for plan, shares in zip(plans, coverages, strict=True):
            if shares is not None:
                self.keep_if_best(plan, shares)
        return not plans or coverages[0] is not None

    def keep_if_best(self, plan: Plan, shares: tuple[float, ...]) -> None:
        weights = self.problem.weights
        if self.verdict is None or np.dot(weights, shares) > self.verdict.objective + SAME_OBJECTIVE:
            verdict = judge(self.problem.network, plan, weights, shares)
            if not verdict.feasible:
                raise RunError(f"A fault in rkodist gave a plan that breaks a rule: {verdict.broken[0]}.")
            self.plan, self.verdict = plan, verdict
