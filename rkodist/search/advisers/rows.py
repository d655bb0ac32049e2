"""Evaluates an adviser's solutions, and sends them to the islands."""

import numpy as np

from rkodist.search.execution.batch import Batch
from rkodist.search.execution.workers import Workers
from rkodist.search.loop import IslandSearch
from rkodist.search.problem import Problem
from rkodist.search.revision import converted_keys


class AdvisedRows:
    """Sends one adviser's solutions for evaluation, and stores them with the run until they have a cost.

    They are stored because the adviser may never send them again, and a pool drops its queue when the search changes
    workers or ends.
    """

    def __init__(self, adviser: str, given: Problem) -> None:
        self._adviser = adviser
        self._given = given
        self._last, self._waiting = f"advised/{adviser}", f"unevaluated/{adviser}"  # in the run's extras
        self._workers: Workers | None = None

    def add(self, search: IslandSearch, rows: np.ndarray, old_best: np.ndarray, best: np.ndarray) -> None:
        """Send the adviser's rows for evaluation, unless they are the same as last time.

        The adviser started from `old_best`, and the islands have since reached `best`. So each row's changes to
        `old_best` are also applied to `best`, and those points are evaluated too.
        """
        extras = search.driver.extras
        # An adviser that has nothing new to say must not use up the evaluations of a slow function.
        if np.array_equal(rows, extras.get(self._last, ())):
            return
        extras[self._last] = rows
        carried = np.where(rows != old_best, rows, best)
        rows = np.concatenate([rows, carried[(carried != rows).any(axis=1)]])
        extras[self._waiting] = np.concatenate([extras.get(self._waiting, rows[:0]), rows])
        self._send(search, rows)

    def resend_dropped(self, search: IslandSearch) -> None:
        """Send the rows that still lack a cost again, if the search has changed workers."""
        if search.workers is not self._workers:
            self._workers = search.workers
            if len(rows := search.driver.extras.get(self._waiting, np.empty(0))):
                self._send(search, rows)

    def _send(self, search: IslandSearch, rows: np.ndarray) -> None:
        def on_rows(evaluated: list[int]) -> None:
            done = {rows[row].tobytes() for row in evaluated}
            waiting = search.driver.extras[self._waiting]
            search.driver.extras[self._waiting] = waiting[[row.tobytes() not in done for row in waiting]]

        keys = converted_keys(rows, self._given, search.coordinator.problem)
        search.request(Batch(keys, self._adviser), on_rows, migrates=True)
