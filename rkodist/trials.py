"""The trials of a `Search`, in memory. The same calls always lead to the same state, so a log can restore it."""

import math
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rkodist.result import Result, result_of
from rkodist.search.allocation import Setup
from rkodist.search.budget import Limits
from rkodist.search.driver import Driver
from rkodist.search.function import FunctionProblem
from rkodist.search.function_run import start_run
from rkodist.search.stepped import Call, SteppedSearch

RECENT_TELLS = 16


@dataclass(frozen=True, eq=False)
class Trial:
    """A point to evaluate. It can be pickled, but its number is enough to tell its cost.

    Attributes
    ----------
    number
        Counts the trials of a search from 0.
    keys, solution
        Its key vector, and its values by name. Without a `Space`, the solution is the keys.
    """

    number: int
    keys: np.ndarray
    solution: Any


class Trials:
    def __init__(self, problem: FunctionProblem, setup: Setup, seed: int) -> None:
        self.driver = Driver(Limits(), [], time.monotonic())
        start_run(self.driver, problem, seed, None)
        self._problem, self._engines = problem, setup.engines
        self._search = SteppedSearch(self.driver, problem, setup)
        self.pending: dict[int, Call] = {}  # by number
        self.asked = self.told = self.not_finite = 0
        self.has_constraints = False
        self._delays: deque[int] = deque([1], maxlen=RECENT_TELLS)  # in trials that were asked for meanwhile

    def trial(self, number: int) -> Trial:
        keys = self.pending[number].keys
        return Trial(number, keys.copy(), self._problem.solution(keys))

    def ask(self, count: int) -> list[int]:
        """The numbers of new trials."""
        first, width = self.asked, max(count, *self._delays)
        while self.asked < first + count and (call := self._search.next_call(width)):
            self.pending[self.asked], self.asked = call, self.asked + 1
        return list(range(first, self.asked))

    def add(self, keys: np.ndarray) -> None:
        """A trial that no engine has proposed. Only before the first `ask`."""
        self.pending[self.asked] = self._search.next_call(1, keys) or Call(keys, lambda _: None)
        self.asked += 1

    def tell(self, number: int, cost: float, excess: float | None) -> None:
        self.told += 1
        self.not_finite += not math.isfinite(cost + (excess or 0.0))
        self.has_constraints |= excess is not None
        self._delays.append(self.asked - number)
        self.pending.pop(number).on_result(np.array([[cost, excess or 0.0]]))

    @property
    def stop_reason(self) -> str | None:
        return "exhausted" if self.driver.cache and self.driver.cache.is_complete else None

    @property
    def result(self) -> Result | None:
        """The driver's counts lag until an epoch ends."""
        result = result_of(self.driver, self._problem, self._engines, self.stop_reason)
        return result and replace(result, evaluations=self.told, not_finite=self.not_finite, busy=1.0)
