"""An adviser runs beside the islands. It sends solutions and ranges, and may revise the problem or prove a bound."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from rkodist.search.advisers.advice import Advice, AdviserContext, Request
from rkodist.search.advisers.rows import AdvisedRows
from rkodist.search.advisers.schedule import Schedule
from rkodist.search.checkpoint import prefixed, under
from rkodist.search.driver import Driver
from rkodist.search.execution.evaluator import POLL_SECONDS
from rkodist.search.ledger import ADVICE
from rkodist.search.loop import IslandSearch, Participant
from rkodist.search.problem import Problem, has_own_moves
from rkodist.search.revision import converted_keys

RANGES = "ranges"  # the prefix of the advisers' ranges in a checkpoint's extras
OVERDUE_SECONDS = 1.0


class AdviserProcess(Protocol):
    """An adviser in a process of its own, which takes one request at a time."""

    failures: list[str]

    @property
    def has_given_up(self) -> bool: ...

    def submit(self, request: Request) -> None: ...

    def result(self, seconds: float) -> Advice | None:
        """Return the advice, or None if it does not arrive within `seconds`."""


def new_request(driver: Driver, name: str, keys: np.ndarray, seconds: float) -> Request:
    """Return a request for the adviser `name`, with a seed for this epoch and the adviser's stored memory."""
    seed = int(driver.ledger.rng(ADVICE).integers(2**31))
    memory = under(name, driver.extras)
    return Request(
        keys, seconds, AdviserContext(seed, driver.budget.repeatable, memory, dict(driver.revision))
    )


def record_advice(driver: Driver, name: str, advice: Advice) -> None:
    """Store the advice's memory and apply its bound. Call this after the incumbent has seen the advice's keys."""
    driver.extras.update(prefixed(name, advice.memory))
    if advice.bound is not None:
        _take_bound(driver, name, advice.bound)


def record_failures(driver: Driver, process: AdviserProcess) -> None:
    if process.failures:
        driver.facts["adviser_failures"] = len(process.failures)


class Advising(Participant):
    """The participant that asks an adviser on a schedule, and applies its advice. Only a repeatable run waits."""

    def __init__(self, name: str, process: AdviserProcess, problem: Problem, schedule: Schedule) -> None:
        self._name = name
        self._process = process
        self._given = problem
        self._schedule = schedule
        self._rows = AdvisedRows(name, problem)
        self._request: Request | None = None  # the request that the adviser is working on
        self._asked_at = 0.0
        self._has_answered = False
        self._bound = -math.inf  # the highest bound that the adviser has claimed

    def start(self, search: IslandSearch) -> None:
        if (ends := under(RANGES, search.driver.extras).get(self._name)) is not None:
            self._confine(search, ends)

    def between_epochs(self, search: IslandSearch) -> None:
        driver = search.driver
        budget = search.driver.budget
        self._rows.resend_dropped(search)
        if self._process.has_given_up:
            return
        self._receive(search, 0.0)
        if not (self._request or self._process.has_given_up) and (
            seconds := self._schedule.seconds_due(search)
        ):
            self._request = new_request(driver, self._name, self._best_keys(search), seconds)
            self._asked_at = budget.seconds
            self._process.submit(self._request)
            self._receive(search, 0.0)
        while self._request and budget.repeatable and budget.seconds_left > 0:
            # A run in epochs waits for the answer even after an interrupt, so that it can resume exactly.
            if driver.interrupted() and not budget.resumes_exactly:
                return
            self._receive(search, POLL_SECONDS)

    def finish(self, search: IslandSearch, stop_reason: str) -> None:
        if self._bound > -math.inf:
            _take_bound(search.driver, self._name, self._bound)  # the search may have beaten it since

    def report_silence(self, driver: Driver) -> None:
        """Add a note for the user if the run ended while the adviser seemed to hang."""
        if self._request and not driver.interrupted():
            waited = driver.budget.seconds - self._asked_at
            seconds = self._request.seconds
            if waited > 2 * seconds + OVERDUE_SECONDS or not (
                self._has_answered or driver.budget.seconds_left > 0
            ):
                self._say(
                    driver,
                    f"had not answered when the run ended, {waited:.1f} s after it was asked for {seconds:.1f} s "
                    "of work. Have it return sooner, or raise the time limit.",
                )

    def _best_keys(self, search: IslandSearch) -> np.ndarray:
        best = search.coordinator.archive.best.keys
        return converted_keys(best[None], search.coordinator.problem, self._given)[0]

    def _receive(self, search: IslandSearch, seconds: float) -> None:
        driver = search.driver
        request = self._request
        process = self._process
        if request is None:
            return
        advice = process.result(seconds)
        record_failures(driver, process)
        if process.has_given_up:
            self._request = None
            self._say(driver, f"has failed, and the search goes on without it.\n{process.failures[-1]}")
        elif process.failures:
            self._say(driver, f"failed, and is asked again.\n{process.failures[0]}")
        if advice:
            self._request = None
            self._has_answered = True
            self._follow(search, request, advice)

    def _follow(self, search: IslandSearch, request: Request, advice: Advice) -> None:
        if advice.revision:
            search.revise(advice.revision)
        if advice.low is not None:
            self._confine(search, np.array([advice.low, advice.high]))
        if advice.keys is not None:
            self._add(search, request, advice.keys)
        if advice.bound is not None:
            bound = getattr(self._given, "sign", 1.0) * advice.bound
            advice = replace(advice, bound=bound)
            self._bound = max(self._bound, bound)
        self._schedule.record(request, advice)
        record_advice(search.driver, self._name, advice)

    def _confine(self, search: IslandSearch, ends: np.ndarray) -> None:
        if has_own_moves(self._given):
            self._say(search.driver, "gives ranges, which go unused, since the problem has its own moves.")
            return
        search.driver.extras.update(prefixed(RANGES, {self._name: ends}))
        search.coordinator.ranges.set(self._name, ends)

    def _add(self, search: IslandSearch, request: Request, rows: np.ndarray) -> None:
        coordinator = search.coordinator
        before = coordinator.archive.best_cost
        self._rows.add(search, rows, request.keys, self._best_keys(search))
        gain = before - coordinator.archive.best_cost if before < math.inf else 0.0
        coordinator.credit(self._name, gain, request.seconds)
        search.driver.ledger.effort(self._name).seconds += request.seconds

    def _say(self, driver: Driver, text: str) -> None:
        _say_once(driver, self._name, text)


def _take_bound(driver: Driver, name: str, bound: float) -> None:
    if driver.incumbent.is_noisy:
        _say_once(driver, name, "gives a bound, which goes unused, since a noisy cost can reach it by luck.")
    elif not driver.incumbent.prove(bound):
        _say_once(driver, name, "claimed a bound that a known solution beats. The claim is ignored.")


def _say_once(driver: Driver, name: str, text: str) -> None:
    if (note := f"The adviser {name} {text}") not in driver.notes:
        driver.note(note)
