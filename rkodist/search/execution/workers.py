"""The protocols for the workers that run a search's islands, and their implementation in this process."""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple, Protocol

from rkodist.search.budget import Budget
from rkodist.search.engines.protocol import Engine
from rkodist.search.execution.dispatcher import Bookkeeping, Dispatcher
from rkodist.search.execution.evaluator import Evaluator, InProcess
from rkodist.search.execution.runner import IslandRunner
from rkodist.search.island import Island
from rkodist.search.job import Job, Report
from rkodist.search.ledger import Ledger
from rkodist.search.problem import Arrays, Problem
from rkodist.search.usage import Usage


class Workers(Protocol):
    """The workers that run a search's islands, in this process or in others."""

    @property
    def dispatcher(self) -> Dispatcher:
        """The dispatcher for points that come from no island."""

    @property
    def is_asynchronous(self) -> bool:
        """Whether evaluations may stay pending from one epoch to the next."""

    @property
    def planned(self) -> int:
        """How many islands can work at once when all workers have started. It grows with a cluster."""

    @property
    def ready(self) -> int:
        """How many islands can work at once now, at least 1."""

    @property
    def at_work(self) -> bool:
        """Whether a report or an evaluation is still to come."""

    def submit(self, jobs: list[Job]) -> None: ...

    def collect(self, seconds: float) -> list[Report]:
        """Return the reports so far, after waiting at most `seconds` for the first."""

    def wind_down(self) -> None:
        """Have the running jobs end and report as soon as they can."""

    def abandon(self) -> list[Report]:
        """Give up on whatever is still running, and report what is known of it."""

    def snapshots(self) -> dict[int, Island]:
        """Return the islands. One that is at work may be given as it was earlier."""

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        """Replace the islands with these. `problem` is the original one with `revision` applied."""

    def usage(self) -> Usage: ...


class Assignment(NamedTuple):
    """What a search gives a backend to run."""

    problem: Problem
    engines: dict[str, Engine]
    budget: Budget
    ledger: Ledger
    books: Bookkeeping
    note: Callable[[str], None]


class Backend(Protocol):
    """Provides the workers of one search."""

    def workers(self) -> Workers:
        """Return the workers for the next epoch. If they have changed, the search moves its islands to them."""

    def close(self) -> None: ...


BackendFactory = Callable[[Assignment], Backend]


class LocalIslands:
    """Islands in this process, whose points go to any evaluator. By default that is this process too.

    With `shares_evaluator`, the islands take turns at all its workers. Otherwise each has one call out at
    a time, and gives the result that it would in a worker of its own.
    """

    def __init__(
        self, assignment: Assignment, evaluator: Evaluator | None = None, shares_evaluator: bool = False
    ) -> None:
        self._engines = assignment.engines
        self._evaluator = evaluator or InProcess(assignment.problem)
        self._shares_evaluator = shares_evaluator
        self.is_asynchronous = shares_evaluator and not assignment.budget.waits_for_evaluations
        in_order = shares_evaluator and not self.is_asynchronous
        self.dispatcher = Dispatcher(self._evaluator, assignment.problem, assignment.books, in_order)
        self.planned_later = 0  # workers that are starting, and will take the islands over
        self._islands: defaultdict[int, Island] = defaultdict(Island)
        self._waiting: deque[tuple[Job, float]] = deque()  # each job with the time at which it was queued
        self._running: list[IslandRunner] = []
        self._pending: dict[int, IslandRunner] = {}  # the runners that do not wait, by island
        self._retired: list[IslandRunner] = []  # runners of restarted islands, with proposals still pending

    @property
    def planned(self) -> int:
        return max(self.ready, self.planned_later)

    @property
    def ready(self) -> int:
        return 1 if self._shares_evaluator else self._evaluator.size

    @property
    def at_work(self) -> bool:
        return bool(self._waiting or self._running or self.dispatcher.at_work)

    def submit(self, jobs: list[Job]) -> None:
        for job in jobs:
            if job.restart_from:
                self._retire(job.island)
                self._islands[job.island].state = {}
            self._waiting.append((job, time.monotonic()))

    def collect(self, seconds: float) -> list[Report]:
        deadline = time.monotonic() + seconds
        if self.is_asynchronous:
            # Turns that propose only known solutions end at once, and would never wait for an answer.
            self.dispatcher.poll(0)
        while True:
            with self._evaluator if isinstance(self._evaluator, InProcess) else nullcontext():
                reports = self._work()
            left = deadline - time.monotonic()
            if reports or left <= 0 or not self.at_work:
                return reports
            self.dispatcher.poll(left)

    def wind_down(self) -> None:
        self._waiting.clear()
        for runner in self._running:
            runner.end_turn()
        self.dispatcher.drop_queue()

    def abandon(self) -> list[Report]:
        self.wind_down()
        while self.dispatcher.has_open_batches:
            self.dispatcher.abandon_all()
            self.dispatcher.deliver()
        return self._work() + self._late_reports()

    def snapshots(self) -> dict[int, Island]:
        return self._islands

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        for index in list(self._pending):
            self._retire(index)
        self._islands = defaultdict(Island, islands)
        self.dispatcher.problem = problem
        if isinstance(self._evaluator, InProcess):
            self._evaluator.problem = problem

    def usage(self) -> Usage:
        return self._evaluator.usage()

    def _work(self) -> list[Report]:
        """Tell and ask the engines as far as is possible without waiting, and report the jobs that have ended."""
        reports: list[Report] = []
        self.dispatcher.deliver()
        while True:
            self._begin_waiting_jobs()
            for runner in self._running:
                runner.ask()
            self.dispatcher.deliver()
            done = [runner for runner in self._running if runner.is_done]
            self._running = [runner for runner in self._running if not runner.is_done]
            reports += [runner.report() for runner in done]
            if any(report.failure for report in reports):
                self._waiting.clear()
            if not (done and self._waiting):
                has_failed = any(runner.has_failed for runner in [*self._pending.values(), *self._retired])
                return reports + (self._late_reports() if reports or has_failed else [])

    def _begin_waiting_jobs(self) -> None:
        takes_turns = self._shares_evaluator or self._evaluator.size == 1
        while self._waiting and not (takes_turns and self._running):
            job, since = self._waiting.popleft()
            job = job.delayed(time.monotonic() - since)
            runner = self._pending.get(job.island)
            if runner is None:
                engine = self._engines[job.engine]
                island = self._islands[job.island]
                waits = not self.is_asynchronous
                runner = IslandRunner(self.dispatcher, engine, island, job, self._shares_evaluator, waits)
            if not runner.waits:
                self._pending[job.island] = runner
            runner.begin(job)
            self._running.append(runner)

    def _retire(self, index: int) -> None:
        if runner := self._pending.pop(index, None):
            runner.is_retired = True
            self._retired.append(runner)

    def _late_reports(self) -> list[Report]:
        """Report the scores that have come in after their islands' turns."""
        resting = [
            runner for runner in [*self._pending.values(), *self._retired] if runner not in self._running
        ]
        self._retired = [runner for runner in self._retired if runner.rows_out]
        return [runner.report(ends_job=False) for runner in resting if runner.has_news]


class LocalBackend:
    """Runs a search in this process alone."""

    def __init__(self, assignment: Assignment) -> None:
        self._workers = LocalIslands(assignment)

    def workers(self) -> Workers:
        return self._workers

    def close(self) -> None:
        """Do nothing, since there is no other process to end."""
