"""Where islands live and their epochs run."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from rkodist.search.budget import Budget
from rkodist.search.cache import Cache
from rkodist.search.engines.protocol import Engine
from rkodist.search.evaluation import Quota
from rkodist.search.island import Island, Job, Report, evaluate_rows, run_epoch
from rkodist.search.journal import Journal
from rkodist.search.problem import Arrays, Problem
from rkodist.search.usage import Usage

POLL_SECONDS = 0.05


class Workers(Protocol):
    rebuilt: int  # jobs that were lost with their worker, and run again

    @property
    def planned(self) -> int:
        """How many islands can work at once when all workers have started. It grows with a cluster."""

    @property
    def ready(self) -> int:
        """How many can work at once now, at least 1."""

    @property
    def at_work(self) -> bool:
        """Whether a report is still to come."""

    def submit(self, jobs: list[Job]) -> None: ...

    def collect(self, seconds: float) -> list[Report]:
        """The reports so far, after waiting at most `seconds` for the first."""

    def wind_down(self) -> None:
        """Have the running jobs end and report as soon as they can."""

    def abandon(self) -> list[Report]:
        """Give up on whatever is still running, and report what is known of it."""

    def evaluate(self, keys: np.ndarray, quota: Quota) -> Report:
        """As `evaluate_rows` does."""

    def snapshots(self) -> dict[int, Island]:
        """The islands. One that is at work may be given as it was earlier."""

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        """Go on from these islands. `problem` is the given one with `revision` applied."""

    def usage(self) -> Usage: ...


class Assignment(NamedTuple):
    """What a search gives a backend to run."""

    problem: Problem
    engines: dict[str, Engine]
    budget: Budget
    journal: Journal
    stopped: Callable[[], bool]
    note: Callable[[str], None]
    cache: Cache | None = None


class Backend(Protocol):
    """Made for one search, from its `Assignment`."""

    def workers(self) -> Workers:
        """Those for the next epoch. When they are others than before, the islands are moved to them."""

    def close(self) -> None: ...


BackendFactory = Callable[[Assignment], Backend]


class LocalWorkers:
    """This process as the only worker. It runs jobs as soon as it gets them.

    A problem that may be slow has to be `journaled`.
    """

    rebuilt, planned, ready = 0, 1, 1

    def __init__(self, assignment: Assignment, journaled: bool) -> None:
        self._problem, self._engines, self._stopped = (
            assignment.problem,
            assignment.engines,
            assignment.stopped,
        )
        self._journal = assignment.journal if journaled else None
        self._cache = assignment.cache
        self._islands: defaultdict[int, Island] = defaultdict(Island)
        self._reports: list[Report] = []
        self._began, self._busy = time.monotonic(), 0.0
        self._busy_since: float | None = None

    @property
    def at_work(self) -> bool:
        return bool(self._reports)

    def submit(self, jobs: list[Job]) -> None:
        began = time.monotonic()
        with self._working():
            for job in jobs:
                engine, island = self._engines[job.engine], self._islands[job.island]
                self._reports.append(
                    run_epoch(
                        self._problem, engine, island, job.delayed(time.monotonic() - began), self._stopped
                    )
                )
                if self._reports[-1].failure:
                    break

    def collect(self, seconds: float) -> list[Report]:
        reports, self._reports = self._reports, []
        return reports

    def wind_down(self) -> None:
        """No job is ever running when this can be called."""

    def abandon(self) -> list[Report]:
        return self.collect(0)

    def evaluate(self, keys: np.ndarray, quota: Quota) -> Report:
        with self._working():
            return evaluate_rows(self._problem, keys, quota, self._stopped)

    def snapshots(self) -> dict[int, Island]:
        return self._islands

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        self._islands = defaultdict(Island, islands)
        self._problem = self._journal.wrap(problem) if self._journal else problem
        if self._cache:
            self._problem = self._cache.wrap(self._problem, self._stopped)

    def usage(self) -> Usage:
        now = time.monotonic()
        busy = self._busy + (0.0 if self._busy_since is None else now - self._busy_since)
        return Usage(busy, now - self._began - busy)

    @contextmanager
    def _working(self) -> Iterator[None]:
        self._busy_since = began = time.monotonic()
        try:
            yield
        finally:
            self._busy, self._busy_since = self._busy + time.monotonic() - began, None


class LocalBackend:
    def __init__(self, assignment: Assignment, journaled: bool = True) -> None:
        self._workers = LocalWorkers(assignment, journaled)

    def workers(self) -> Workers:
        return self._workers

    def close(self) -> None:
        """There is no other process to end."""
