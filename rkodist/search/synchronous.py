"""An island's ordinary epoch, with its evaluations done by a pool. It waits for each batch."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np

from rkodist.search.dispatch import Batch, BatchContext, Dispatcher
from rkodist.search.evaluation import OutOfBudget
from rkodist.search.island import Report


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

    def _new_context(self, *arguments: Any) -> "_WaitingContext":
        context = _WaitingContext(*arguments)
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


class _WaitingContext(BatchContext):
    wait_for: Callable[[np.ndarray, float], Batch]

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> np.ndarray:
        """With a width of 1, this makes the very calls that an island in a worker would."""
        if self.width > 1 or self._batched:
            return self._evaluate_in_pool(keys)
        costs: list[float] = []
        for row in range(len(keys)):
            costs += self._evaluate_in_pool(keys[row : row + 1]).tolist()
            if enough is not None and costs[-1] <= enough[row]:
                break
        return np.array(costs)

    def _evaluate_in_pool(self, keys: np.ndarray) -> np.ndarray:
        self._check_limits()
        if not len(keys):
            return np.zeros(0)
        left = self._quota.evaluation_limit - self.evaluations
        allowed = keys[: int(min(len(keys), left))]
        batch = self.wait_for(allowed, left - len(allowed))
        costs = self.record_batch(batch)
        if batch.is_dropped or len(allowed) < len(keys):
            raise OutOfBudget
        return costs
