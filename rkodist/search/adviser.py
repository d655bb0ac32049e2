"""An adviser runs beside the islands. It sends them solutions, and may revise the problem or prove a bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from rkodist.search.callback import Callback
from rkodist.search.checkpoint import prefixed, under
from rkodist.search.driver import Driver
from rkodist.search.island_search import IslandSearch
from rkodist.search.problem import Arrays, Problem
from rkodist.search.revision import converted_keys
from rkodist.search.state import ADVICE, Effort
from rkodist.search.workers import POLL_SECONDS

LEAST_SECONDS, MOST_SECONDS = 0.4, 5.0  # for one request
SECONDS_PER_EPOCH = 0.1
# While annealing is hotter than this, the best point is an old one that it will leave far behind.
WORTH_ADVISING_BELOW = 0.3


class Request(NamedTuple):
    """Keys, here and in `Advice`, are those of the problem as it was given, without revisions."""

    keys: np.ndarray  # the best point so far
    seconds: float  # about how long to work
    repeatable: bool  # if so, measure that time in work done, and not by the clock
    seed: int
    revision: Arrays
    memory: Arrays  # from the last advice; an adviser's process may be replaced at any time


@dataclass(frozen=True)
class Advice:
    keys: np.ndarray | None = None  # rows that may be better; the problem's own cost judges them
    revision: Arrays = field(default_factory=dict)
    memory: Arrays = field(default_factory=dict)
    bound: float | None = None  # no point costs less
    is_optimal: bool = False  # the first row is the best by the adviser's own measure
    wants_longer: bool = False  # a proof is in reach


class Adviser(Protocol):
    def advise(self, request: Request) -> Advice: ...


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
    return Request(keys, seconds, driver.budget.repeatable, seed, driver.state.revision, memory)


def record_advice(driver: Driver, name: str, advice: Advice) -> None:
    """Keep its memory and its bound. The incumbent should have seen its keys."""
    driver.extras.update(prefixed(name, advice.memory))
    if advice.bound is not None and not driver.incumbent.prove(advice.bound):
        driver.note(f"The adviser {name} claimed a bound that a known solution beats. The claim is ignored.")


def record_failures(driver: Driver, process: AdviserProcess) -> None:
    if process.failures:
        driver.facts["adviser_failures"] = len(process.failures)


class AdviserCallback(Callback):
    """Decides when an adviser is asked, and passes its advice on.

    It is asked before the first epoch. A repeatable run then asks as each round ends, and waits for the answer.
    Under a time limit nobody waits: the adviser earns time by its share of the portfolio, as an engine does,
    and spends it while annealing is fairly cold.
    """

    def __init__(self, name: str, process: AdviserProcess, problem: Problem) -> None:
        self._name, self._process, self._given = name, process, problem
        self._request: Request | None = None  # the one that is being worked on
        self._credit, self._credited_until = 0.0, math.inf
        self._granted_seconds = LEAST_SECONDS  # for the next request, whatever the credit

    def on_epoch(self, search: IslandSearch) -> None:
        driver = search.driver
        if self._process.has_given_up:
            return
        self._receive(search, 0.0)
        if not self._request and (seconds := self._seconds_due(search)):
            best = converted_keys(
                driver.state.archive.best.keys[None], search.coordinator.problem, self._given
            )[0]
            self._request = new_request(driver, self._name, best, seconds)
            self._process.submit(self._request)
            self._receive(search, 0.0)
        while self._request and driver.budget.repeatable and driver.budget.seconds_left > 0:
            self._receive(search, POLL_SECONDS)

    def _seconds_due(self, search: IslandSearch) -> float:
        """The length of the next request, or 0 where none is due."""
        budget, current = search.driver.budget, search.driver.state.round
        if budget.repeatable and current is None:
            has_advised = bool(under(self._name, search.driver.extras))
            return 0.0 if has_advised else LEAST_SECONDS
        if budget.repeatable and current is not None:
            return (
                max(LEAST_SECONDS, SECONDS_PER_EPOCH * current.length) if search.has_just_ended_round else 0.0
            )
        passed, self._credited_until = max(0.0, budget.seconds - self._credited_until), budget.seconds
        self._credit += passed * search.workers.ready * search.coordinator.share_of(self._name)
        earned = min(self._credit, MOST_SECONDS) if search.coordinator.heat < WORTH_ADVISING_BELOW else 0.0
        seconds = min(self._granted_seconds or earned, budget.seconds_left / 2)
        return seconds if seconds >= LEAST_SECONDS else 0.0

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
            # A revision alone, such as a first pruning, is free.
            if advice.keys is not None or not advice.revision:
                self._credit = max(0.0, self._credit - request.seconds)
                self._granted_seconds = 2 * request.seconds if advice.wants_longer else 0.0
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
