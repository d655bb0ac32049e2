"""The outputs of a solve: the plan, the changes, the summary and the report."""

from dataclasses import asdict
from typing import Any

import numpy as np

from rkodist.errors import RunError
from rkodist.middlemile.comparison import Comparison, compare_plans, wording
from rkodist.middlemile.comparison.carry_over import carried_over
from rkodist.middlemile.filenames import CAPPED_PLANS, CHANGES, PLAN
from rkodist.middlemile.io import plan_csv
from rkodist.middlemile.model.plan import Plan, changed_legs
from rkodist.middlemile.model.verdict import Verdict, judge, with_details
from rkodist.middlemile.solver.changes import CappedPlan, at_least_the_steps, write_changes
from rkodist.middlemile.solver.incumbent import BestPlan
from rkodist.middlemile.solver.options import Options
from rkodist.middlemile.solver.solution import Solution
from rkodist.search.driver import Callback, Driver
from rkodist.storage.files import write_atomically
from rkodist.storage.folder import RunFolder

# Estimates of the time that the outputs take, which is kept back from the time limit.
CLOSING_SECONDS = 0.2
CLOSING_SECONDS_PER_LEG = 2.2e-4
CLOSING_SECONDS_PER_LEG_WITH_DELAYS = 4e-4
COMPARING_SECONDS = 0.1
COMPARING_SECONDS_PER_LEG = 2.3e-4
ROWS_IN_SUMMARY = 100
ISLAND_FIGURES = ("engine", "evaluations", "seconds", "restarts", "migrants", "host")


class Outputs(Callback):
    """The callback that writes a run's files at each save, and builds its report and its `Solution`."""

    def __init__(
        self, best: BestPlan, options: Options, folder: RunFolder | None, added: np.ndarray | None
    ) -> None:
        self._added = added
        # The start, and later the start with trucks on the legs that it lacks.
        self._measured_from = best.problem.constraints.start
        self._best = best
        self._options = options
        self._folder = folder
        self._network = best.problem.network
        self._constraints = best.problem.constraints
        self._latest: tuple[Verdict, Verdict] | None = None  # the best plan's, without and with its details
        self._capped: list[CappedPlan] = []
        self._comparison: Comparison | None = None

    @property
    def closing_seconds(self) -> float:
        """The estimated time to score the last plan, save it and write the report."""
        has_delays = self._network.transit_times is not None
        per_leg = CLOSING_SECONDS_PER_LEG_WITH_DELAYS if has_delays else CLOSING_SECONDS_PER_LEG
        seconds = CLOSING_SECONDS + per_leg * self._network.n_legs + self._best.scorer.closing_seconds
        if self._constraints.start is not None:
            seconds += COMPARING_SECONDS + COMPARING_SECONDS_PER_LEG * self._network.n_legs
        return seconds

    def score_start(self, driver: Driver) -> None:
        """Put the figures of the plan that gains are measured from into the summary."""
        best = self._best
        if self._constraints.start is None:
            return
        problem = best.problem
        start = carried_over(
            self._network, problem.groups, problem.weights, self._constraints.start, self._added, best.plan
        )
        self._measured_from = start
        if shares := best.scorer.coverages([start], interim=best.verdict is None)[0]:
            verdict = judge(self._network, start, best.problem.weights, shares)
            driver.facts["start"] = self._with_details(verdict, start).as_json()

    def compare_with_start(self, driver: Driver, capped: list[CappedPlan]) -> None:
        """Once the best plan is final, compare it with the start, and list what each cap on changes would buy."""
        best = self._best
        network = self._network
        if self._added is not None:
            self.score_start(driver)
        if (start := self._measured_from) is None:
            return
        self._capped = capped
        self._list_capped_plans(driver)
        if best.is_exact:
            groups = best.problem.groups
            scores = None
        elif "start" in driver.facts and best.verdict is not None:
            groups = None
            scores = (driver.facts["start"]["coverage"], best.verdict.coverage)
        else:
            return  # the queries ran out before the black box scored the start
        self._comparison = found = compare_plans(
            network, start, best.plan, best.problem.weights, groups, scores
        )
        driver.facts["comparison"] = found.as_json(ROWS_IN_SUMMARY) | {"notes": wording.brief(network, found)}
        if best.is_exact:
            self._capped = [at_least_the_steps(each, best, start, found) for each in capped]
            self._list_capped_plans(driver)

    def _list_capped_plans(self, driver: Driver) -> None:
        if not self._capped:
            return
        driver.facts["changes_would_buy"] = [
            {"changes": each.cap, "objective": float(np.dot(self._options.weights, each.coverage))}
            | {"coverage": list(each.coverage)}
            | ({"steps_coverage": list(each.steps_coverage)} if each.steps_coverage else {})
            | ({"plan": CAPPED_PLANS[each.cap]} if self._folder else {})
            for each in self._capped
        ]

    def on_save(self, driver: Driver, stop_reason: str | None) -> None:
        """Write the best plan, the summary, the changes and any capped plans."""
        assert self._folder is not None
        path = self._folder.path
        plan = self._best.plan
        write_atomically(path / PLAN, plan_csv(self._network, plan).encode())
        self._folder.write_summary(self._summary(driver, stop_reason))
        if self._constraints.start is not None:
            write_changes(path / CHANGES, self._network, self._constraints.start, plan)
        for each in self._capped:
            write_atomically(path / CAPPED_PLANS[each.cap], plan_csv(self._network, each.plan).encode())

    def write_report(self, driver: Driver, stop_reason: str) -> None:
        """Write the report, the workbook and the promises. A file that cannot be written only gives a note."""
        if self._folder is None:
            return
        from rkodist.middlemile.report.files import (
            write_report,  # the first plan should not wait for its imports
        )

        start = self._measured_from
        pinned = self._constraints.pinned
        summary = self._summary(driver, stop_reason)
        try:
            write_report(
                self._folder.path,
                self._network,
                self._best.plan,
                start,
                summary,
                driver.ledger.history,
                pinned,
                self._best.problem.groups if self._best.is_exact else None,
                self._comparison,
            )
        except RunError as error:
            # The usual cause is a workbook that is open in Excel, and the plan itself is safe.
            driver.note(f"{error} Or write just the report again, with rkodist report.")

    def solution(self, driver: Driver, stop_reason: str) -> Solution:
        return Solution(
            **vars(self._best_verdict()),
            seconds=driver.budget.seconds,
            stop_reason=stop_reason,
            summary=self._summary(driver, stop_reason),
            history=tuple(driver.ledger.history),
            comparison=self._comparison,
            _network=self._network,
            _plan=self._best.plan,
        )

    def _with_details(self, verdict: Verdict, plan: Plan) -> Verdict:
        if not self._best.is_exact:
            return verdict  # the demand of a black box is not known
        return with_details(verdict, self._network, self._best.problem.groups, plan, self._options.weights)

    def _best_verdict(self) -> Verdict:
        """Return the best plan's verdict with its details, which are computed once for each plan."""
        verdict = self._best.verdict
        assert verdict is not None
        if self._latest is None or self._latest[0] is not verdict:
            self._latest = verdict, self._with_details(verdict, self._best.plan)
        return self._latest[1]

    def _summary(self, driver: Driver, stop_reason: str | None) -> dict[str, Any]:
        state = driver.state
        best = self._best
        start = self._constraints.start
        caps = {
            "max_trucks": self._options.max_trucks,
            "max_cost": self._options.max_cost,
            "min_gain": self._options.min_gain,
        }
        unrouted = float(self._network.unrouted_paths[2].sum())
        n_slots = max(1, self._network.open_slots.sum())
        infeasible, dominated = (driver.extras.get("cp/pruned", np.zeros(2)) / n_slots).tolist()
        return {
            **(self._best_verdict().as_json() if best.verdict else {}),
            "seconds": driver.budget.seconds,
            "bound": -min(best.bound, best.cost),
            "optimal": best.is_optimal,
            "method": self._options.method,
            "seed": self._options.seed,
            "weights": list(self._options.weights),
            **{name: cap for name, cap in caps.items() if cap is not None},
            **({"unrouted_volume": unrouted} if unrouted else {}),
            **driver.summary(stop_reason),
            "coordinating_seconds": driver.ledger.totals.coordinating_seconds,
            "engines": {name: asdict(effort) for name, effort in driver.ledger.efforts.items()},
            "islands": [{name: getattr(island, name) for name in ISLAND_FIGURES} for island in state.islands],
            "pruned": {"share": infeasible + dominated, "infeasible": infeasible, "dominated": dominated},
            **({} if start is None else {"changed_legs": len(changed_legs(start, best.plan))}),
            **best.scorer.facts(),
            "input": self._network.account.as_json(),
            "warnings": list(best.verdict.warnings if best.verdict else self._network.warnings),
            "notes": driver.notes,
        }
