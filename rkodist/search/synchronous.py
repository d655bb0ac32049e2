"""An island's ordinary epoch, with its evaluations done by a pool. It waits for each batch."""

import copy
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np

from rkodist.search.context import Context
from rkodist.search.dispatch import Batch, BatchContext, Dispatcher
from rkodist.search.evaluation import OutOfBudget
from rkodist.search.island import Report
from rkodist.search.problem import Problem
from rkodist.search.ranges import confine


class SyncEpoch:
    """`run_epoch` as a coroutine, so that several islands can wait at once.

    It has a thread, which runs only while the driver's thread waits for it. `run` takes the
    constructor of the context.
    """

    def __init__(
        self,
        run: Callable[..., Report],
        dispatcher: Dispatcher,
        width: int,
        on_report: Callable[[Report], None],
    ) -> None:
        self._dispatcher, self._width, self._on_report = dispatcher, width, on_report
        self._yielded: SimpleQueue[Batch | Report] = SimpleQueue()
        self._resumed: SimpleQueue[Batch] = SimpleQueue()
        threading.Thread(target=lambda: self._yielded.put(run(self._new_context)), daemon=True).start()
        self._wait_for_thread()

    def _new_context(self, *arguments: Any) -> Context:
        context = (_WideContext if self._width > 1 else _SerialContext)(*arguments)
        context.width, context.wait_for = self._width, self._wait_for_batch
        return context

    def _wait_for_batch(self, keys: np.ndarray, spare: float) -> Batch:
        self._yielded.put(Batch(keys, spare, self._resume))
        return self._resumed.get()

    def _resume(self, batch: Batch) -> None:
        self._resumed.put(batch)
        self._wait_for_thread()

    def _wait_for_thread(self) -> None:
        item = self._yielded.get()
        self._dispatcher.add(item) if isinstance(item, Batch) else self._on_report(item)


class _SerialContext(Context):
    """It makes the very calls that an island in a worker would, and only has them run elsewhere."""

    wait_for: Callable[[np.ndarray, float], Batch]

    def __init__(self, problem: Problem, *arguments: Any) -> None:
        problem = copy.copy(problem)
        problem.cost = self._cost_in_pool  # type: ignore[method-assign]
        super().__init__(problem, *arguments)

    def _cost_in_pool(self, keys: np.ndarray) -> np.ndarray:
        batch = self.wait_for(np.atleast_2d(keys), 0)
        if batch.errors:
            raise batch.errors[0][1]
        if batch.is_dropped:
            self.evaluations -= len(batch.keys)
            raise OutOfBudget
        return np.array([batch.costs[row] for row in range(len(batch.keys))])


class _WideContext(BatchContext):
    """All rows of a step are evaluated side by side."""

    wait_for: Callable[[np.ndarray, float], Batch]

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> np.ndarray:
        self._check_limits()
        if not len(keys):
            return np.zeros(0)
        left = self._quota.evaluation_limit - self.evaluations
        allowed = confine(keys[: int(min(len(keys), left))], self._quota.ranges)
        batch = self.wait_for(allowed, left - len(allowed))
        costs = self.record_batch(batch)
        if batch.is_dropped or len(allowed) < len(keys):
            raise OutOfBudget
        return costs
