"""A search whose caller evaluates. It runs only as far as it takes to give out the next point."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rkodist.search.allocation import Setup
from rkodist.search.driver import Driver
from rkodist.search.island import Report
from rkodist.search.island_search import IslandSearch
from rkodist.search.pooled import PooledWorkers
from rkodist.search.problem import Problem
from rkodist.search.requests import request
from rkodist.search.state import RESTARTS
from rkodist.search.usage import Usage


class Call(NamedTuple):
    """A point that is out, and where its answer goes."""

    keys: np.ndarray
    on_result: Callable[[np.ndarray], None]


class _Caller:
    """The `Evaluators` of a caller, who is idle while waiting for a point."""

    def __init__(self) -> None:
        self.size, self.has_idle = 1, False
        self.call: Call | None = None

    def submit(self, keys: np.ndarray, on_result: Callable[[np.ndarray | Exception], None]) -> None:
        self.call, self.has_idle = Call(keys[0], on_result), False

    def poll(self, seconds: float) -> None:
        """Results come only when the caller gives them."""

    def usage(self) -> Usage:
        return Usage()


class SteppedSearch(IslandSearch):
    """Nothing in it reads the clock, so the same calls in the same order give the same points."""

    def __init__(self, driver: Driver, problem: Problem, setup: Setup) -> None:
        super().__init__(driver, problem, setup)
        self._caller, self._rng = _Caller(), self._state.rng(RESTARTS)
        self._pool = PooledWorkers(self._assignment, self._caller, rows=1, is_shared=True)
        self._pool.is_asynchronous = True
        self._awaited: set[int] = set()  # the islands that have yet to take their turn in this epoch
        self._reports: list[Report] = []
        self._hand_over_to(self._pool)
        driver.journal.on_evaluation = self._on_evaluation
        for callback in driver.callbacks:
            callback.on_search(self)

    def next_call(self, width: int, keys: np.ndarray | None = None) -> Call | None:
        """The next point, of about `width` that are out at once, or else the given `keys`.

        It is None where every solution of the space, or that of the keys, has been given out.
        """
        caller, cache = self._caller, self.driver.cache
        caller.size, caller.call, caller.has_idle = width, None, True
        if keys is not None:
            request(self, keys[None], "start")
            self._pool.feed()
        while keys is None and caller.has_idle and not (cache and cache.is_all_out):
            self._step()
            if failure := self.coordinator.failure:
                raise failure.as_error("An engine failed.")
        caller.has_idle = False
        return caller.call

    def _step(self) -> None:
        if not self._in_epoch and self._state.archive.best_cost == np.inf:
            # Until a point has a cost, any is as good a guess as another.
            request(self, self._rng.random((1, self.coordinator.problem.n_keys)), "start")
        elif not self._in_epoch:
            self._between_epochs()
            jobs = self._begin_epoch()
            self._awaited, self._reports = {job.island for job in jobs}, []
            self._pool.submit(jobs)
        else:
            self._reports += (news := self.driver.received(self._pool.collect(0)))
            self._awaited -= {report.island for report in news if report.ends_job}
            if not self._awaited:
                self.coordinator.end_epoch(self._reports, 1)
                self._in_epoch = False
                return
        self._pool.feed()
