"""The best plan so far. Nothing gets in here, or to the user, without being verified."""

from typing import Protocol

from rkodist.errors import RunError
from rkodist.middlemile.coverage import coverage
from rkodist.middlemile.plan import Plan
from rkodist.middlemile.problem import MiddleMile
from rkodist.middlemile.single_moves import tidy
from rkodist.middlemile.verdict import Verdict, judge

SAME_OBJECTIVE = 1e-12


class Scorer(Protocol):
    is_known: bool  # whether the problem's own objective is the true one

    def coverage(self, plan: Plan) -> tuple[float, ...] | None:
        """None where the budget does not allow it."""

    def bound(self) -> float:
        """No plan has a higher objective."""


class KnownDemand:
    is_known = True

    def __init__(self, problem: MiddleMile) -> None:
        self._problem = problem

    def coverage(self, plan: Plan) -> tuple[float, ...]:
        return coverage(self._problem.network, self._problem.groups, plan)

    def bound(self) -> float:
        """With a truck in every open slot, each path runs at its own best times."""
        shares = self.coverage(self._problem.network.open_slots)
        return sum(weight * share for weight, share in zip(self._problem.weights, shares, strict=True))


class BestPlan:
    def __init__(self, problem: MiddleMile, scorer: Scorer) -> None:
        assert problem.terms.fallback is not None
        self.problem, self.scorer = problem, scorer
        self.plan: Plan = problem.terms.fallback
        self.verdict: Verdict | None = None
        self.bound = scorer.bound()

    @property
    def is_optimal(self) -> bool:
        return self.verdict is not None and self.verdict.objective >= self.bound - 1e-9

    def offer(self, plan: Plan) -> None:
        """Tidy a plan, and keep it if it is the best."""
        self.offer_as_it_is(tidy(self.problem, plan))

    def offer_as_it_is(self, plan: Plan) -> None:
        if not self.problem.terms.are_met_by(plan) or (verdict := self.judge(plan)) is None:
            return
        if not verdict.feasible:
            raise RunError(f"A fault in rkodist gave a plan that breaks a rule: {verdict.broken[0]}.")
        if self.verdict is None or verdict.objective > self.verdict.objective + SAME_OBJECTIVE:
            self.plan, self.verdict = plan, verdict

    def judge(self, plan: Plan) -> Verdict | None:
        shares = self.scorer.coverage(plan)
        return None if shares is None else judge(self.problem.network, plan, self.problem.weights, shares)
