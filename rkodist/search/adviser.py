"""An adviser runs beside the islands. It sends them solutions, and may revise the problem or prove a bound."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from rkodist.search.advice import Advice, AdviserContext, Request
from rkodist.search.adviser_schedule import Schedule
from rkodist.search.callback import Callback
from rkodist.search.checkpoint import prefixed, under
from rkodist.search.driver import Driver
from rkodist.search.island_search import IslandSearch
from rkodist.search.problem import Problem
from rkodist.search.revision import converted_keys
from rkodist.search.state import ADVICE, Effort
from rkodist.search.workers import POLL_SECONDS


class AdviserProcess(Protocol):
    """An adviser in a process of its own, which takes one request at a time."""

    failures: list[str]

    @property
    def has_given_up(self) -> bool: ...

    def submit(self, request: Request) -> None: ...

    def result(self, seconds: float) -> Advice | None:
        """The advice, if it comes within `seconds`."""


def new_request(driver: Driver, name: str, keys: np.ndarray, seconds: float) -> Request:
    seed, memory = int(driver.state.rng(ADVICE).integers(2**31)), under(name, driver.extras)
    return Request(
        keys, seconds, AdviserContext(seed, driver.budget.repeatable, memory, driver.state.revision)
    )


def record_advice(driver: Driver, name: str, advice: Advice) -> None:
    """Keep its memory and its bound. The incumbent should have seen its keys."""
    driver.extras.update(prefixed(name, advice.memory))
    if advice.bound is not None and not driver.incumbent.prove(advice.bound):
        driver.note(f"The adviser {name} claimed a bound that a known solution beats. The claim is ignored.")


def record_failures(driver: Driver, process: AdviserProcess) -> None:
    if process.failures:
        driver.facts["adviser_failures"] = len(process.failures)


class AdviserCallback(Callback):
    """Asks an adviser when that is due, and passes its advice on. Only a repeatable run waits for it."""

    def __init__(self, name: str, process: AdviserProcess, problem: Problem, schedule: Schedule) -> None:
        self._name, self._process, self._given = name, process, problem
        self._request: Request | None = None  # the one that is being worked on
        self._schedule = schedule

    def on_epoch(self, search: IslandSearch) -> None:
        driver = search.driver
        if self._process.has_given_up:
            return
        self._receive(search, 0.0)
        if not self._request and (seconds := self._schedule.seconds_due(search)):
            best = converted_keys(
                driver.state.archive.best.keys[None], search.coordinator.problem, self._given
            )[0]
            self._request = new_request(driver, self._name, best, seconds)
            self._process.submit(self._request)
            self._receive(search, 0.0)
        while self._request and driver.budget.repeatable and driver.budget.seconds_left > 0:
            self._receive(search, POLL_SECONDS)

    def _receive(self, search: IslandSearch, seconds: float) -> None:
        driver, request, process = search.driver, self._request, self._process
        advice = process.result(seconds) if request else None
        record_failures(driver, process)
        if request and advice:
            self._request = None
            if advice.revision:
                search.revise(advice.revision)
            if advice.keys is not None:
                self._add(search, request, advice.keys)
            self._schedule.record(request, advice)
            record_advice(driver, self._name, advice)
        elif request and process.has_given_up:
            self._request = None
            driver.note(
                f"The adviser {self._name} keeps failing, so the search goes on without it. {process.failures[-1]}"
            )

    def _add(self, search: IslandSearch, request: Request, rows: np.ndarray) -> None:
        state, problem = search.driver.state, search.coordinator.problem
        # The islands have moved on since the request, so the changes are also tried on their best point now.
        now = converted_keys(state.archive.best.keys[None], problem, self._given)
        rows = np.concatenate([rows, np.where(rows != request.keys, rows, now)])
        before = state.archive.best_cost
        search.coordinator.add(converted_keys(rows, self._given, problem), self._name)
        gain = before - state.archive.best_cost if before < math.inf else 0.0
        state.portfolio.record(self._name, gain, request.seconds)
        state.efforts.setdefault(self._name, Effort()).seconds += request.seconds
