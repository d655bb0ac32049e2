"""Questions to the CP adviser, one at a time. If it dies or hangs, a new one gets the question."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

import numpy as np

from rkodist.middlemile.model.groups import volume_groups
from rkodist.middlemile.model.plan import Plan
from rkodist.search.state import ADVICE
from rkodist.solving.cp_adviser import Advice, CpAdviser
from rkodist.solving.run import Run
from rkodist.storage.checkpoint import prefixed, under
from rkodist_cluster.connection import Connection
from rkodist_cluster.servant import Reply
from rkodist_cluster.service import Service, open_service
from rkodist_cp.pruning import Pruned

MOST_FAILURES = 3
PATIENCE = 120.0  # seconds, beside ten times the effort
POLL_SECONDS = 0.1


class CpLink:
    def __init__(self, run: Run, connection: Connection | None) -> None:
        problem = run.problem
        if run.best.scorer.is_known:
            adviser = partial(CpAdviser, problem.network, problem.groups, objective="coverage")
        else:
            adviser = partial(CpAdviser, problem.network, volume_groups(problem.network), objective="speed")
        self._factory = pickle.dumps(partial(adviser, problem.weights, problem.constraints))
        self._run, self._connection = run, connection
        self._service: Service | None = None
        self._question: tuple[Any, ...] | None = None
        self._calls: list[Future[Reply]] = []
        self._patience = self._deadline = 0.0
        self.failures: list[str] = []

    @property
    def has_given_up(self) -> bool:
        return len(self.failures) >= MOST_FAILURES

    @property
    def is_idle(self) -> bool:
        return self._question is None and not self.has_given_up

    def ask_for_domains(self) -> None:
        self._question, self._patience = ("prune",), PATIENCE

    def ask_to_improve(self, plan: Plan, domains: np.ndarray, effort: float, threads: int) -> None:
        run = self._run
        memory, seed = under("cp", run.extras), int(run.state.rng(ADVICE).integers(2**31))
        self._question = "improve", plan, domains, memory, seed, effort, run.options.budget.by_clock, threads
        self._patience = PATIENCE + 10 * effort

    def answer(self, seconds: float = 0.0) -> Advice | np.ndarray | None:
        """Advice or domains, if they come within `seconds`. What they tell of the run is noted in it."""
        if self._question is None or (self._connection and not self._connection.is_up(seconds)):
            return None
        if not self._calls:
            self._send(self._question)
        wait(self._calls, seconds)
        if not all(call.done() for call in self._calls):
            if time.monotonic() > self._deadline:
                self._fail("It did not answer.")
            return None
        replies = [call.result() for call in self._calls]
        if error := next((reply.error for reply in replies if reply.error), None):
            self._fail(error)
            return None
        self._question, self._calls = None, []
        return self._noted(replies[-1].value)

    def wait_for_answer(self, give_up: Callable[[], bool]) -> Advice | np.ndarray | None:
        while self._question is not None and not give_up():
            if (answer := self.answer(POLL_SECONDS)) is not None:
                return answer
        return None

    def close(self) -> None:
        if self._service:
            self._service.close()
        self._service, self._calls = None, []

    def _send(self, question: tuple[Any, ...]) -> None:
        if self._service is None:
            self._service = open_service(self._connection)
            self._calls.append(self._service.call("build", self._factory))
        self._calls.append(self._service.call("use", *question))
        self._deadline = time.monotonic() + self._patience

    def _fail(self, cause: str) -> None:
        self.close()
        self.failures.append(cause)
        self._run.facts["adviser_failures"] = len(self.failures)
        if self.has_given_up:
            self._question = None

    def _noted(self, answer: Advice | Pruned) -> Advice | np.ndarray:
        run, best = self._run, self._run.best
        if isinstance(answer, Pruned):
            run.extras["pruned"] = np.array([answer.infeasible, answer.dominated])
            return answer.domains
        run.extras.update(prefixed("cp", answer.memory))
        if answer.bound is not None:
            best.offer(answer.plan)
            bound = best.verdict.objective if answer.optimal and best.verdict else answer.bound
            best.bound = min(best.bound, bound)
        return answer
