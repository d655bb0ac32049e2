"""The CP adviser beside the islands. It prunes their domains, and re-solves parts of their best plan."""

import numpy as np

from rkodist.middlemile.model.plan import Plan, changed_legs
from rkodist.search.coordinator import Coordinator
from rkodist.search.state import Effort
from rkodist.solving.cp_adviser import Advice
from rkodist.solving.cp_link import CpLink
from rkodist.solving.run import Run
from rkodist.solving.searching import problem_of

NAME = "cp"
LEAST_EFFORT, MOST_EFFORT = 0.4, 5.0
EFFORT_AN_EPOCH = 0.1
# While annealing is hotter than this, the best plan is an old one that it will leave far behind.
WORTH_ADVISING_BELOW = 0.3


class Advising:
    """An observer of the coordinator. Under the clock it never waits."""

    def __init__(self, run: Run, link: CpLink) -> None:
        self._run, self._link = run, link
        self._credit, self._last_look = 0.0, run.seconds
        self._asked_about: Plan | None = None
        self._effort = LEAST_EFFORT
        self._may_prove = self._warned = False

    def __call__(self, coordinator: Coordinator) -> None:
        run, link = self._run, self._link
        self._use(coordinator, link.answer())
        if link.is_idle:
            self._ask(coordinator)
        if run.options.budget.by_clock:
            self._use(coordinator, link.answer())
        else:
            self._use(coordinator, link.wait_for_answer(lambda: run.seconds_left <= 0))
        if link.has_given_up and not self._warned:
            self._warned = True
            run.note(f"The CP adviser keeps failing, so the search goes on without it. {link.failures[-1]}")

    def _ask(self, coordinator: Coordinator) -> None:
        if "domains" not in coordinator.state.revision:
            self._link.ask_for_domains()
            return
        effort = self._earned(coordinator) if self._run.options.budget.by_clock else self._due(coordinator)
        if effort:
            problem = problem_of(coordinator)
            self._asked_about, self._effort = problem.decode(coordinator.state.archive.best.keys), effort
            self._link.ask_to_improve(self._asked_about, problem.domains, effort, threads=1)

    @staticmethod
    def _due(coordinator: Coordinator) -> float:
        """In epochs, the adviser works once as each round ends."""
        ended = coordinator.state.round
        if ended is None or not coordinator.has_just_ended_round:
            return 0.0
        return max(LEAST_EFFORT, EFFORT_AN_EPOCH * ended.length)

    def _earned(self, coordinator: Coordinator) -> float:
        """The adviser has a share of the portfolio like an engine. A proof that is in reach gets all it wants."""
        run = self._run
        passed, self._last_look = run.seconds - self._last_look, run.seconds
        self._credit += passed * coordinator.workers.count() * coordinator.staffing.shares([NAME])[NAME]
        if self._may_prove:
            effort = 2 * self._effort
        elif self._asked_about is None:
            effort = LEAST_EFFORT
        else:
            effort = min(self._credit, MOST_EFFORT) * (coordinator.staffing.hottest() < WORTH_ADVISING_BELOW)
        effort = min(effort, run.seconds_left / 2)
        return effort if effort >= LEAST_EFFORT else 0.0

    def _use(self, coordinator: Coordinator, answer: Advice | np.ndarray | None) -> None:
        if isinstance(answer, np.ndarray):
            coordinator.revise({"domains": answer})
        elif answer is not None and self._asked_about is not None:
            problem, state = problem_of(coordinator), coordinator.state
            # The islands have moved on, so the changes are also tried on what they have now.
            grafted = problem.decode(state.archive.best.keys)
            changed = changed_legs(self._asked_about, answer.plan)
            grafted[changed] = answer.plan[changed]
            before = state.archive.best_cost
            coordinator.take(np.array([problem.encode(answer.plan), problem.encode(grafted)]), NAME)
            state.portfolio.note(NAME, before - state.archive.best_cost, self._effort)
            state.efforts.setdefault(NAME, Effort()).seconds += self._effort
            self._credit = max(0.0, self._credit - self._effort)
            self._may_prove = answer.can_prove
