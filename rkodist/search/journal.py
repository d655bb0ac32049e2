"""Slow evaluations since the last checkpoint, so that a run that is killed does not pay for them again.

A checkpoint holds the islands as they were between two epochs. A resumed run repeats the epoch
that was cut off, and takes the costs that it asks for again from here.
"""

import copy
import hashlib
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from rkodist.search.answers import as_answers
from rkodist.search.problem import LARGEST_KEY, Arrays, Outcome, Problem

SLOW_SECONDS = 2e-4  # a row; below this, keeping the journal would slow the search
DIGEST_BYTES = 16


class Journal:
    """`stored` is None for a run that keeps no checkpoints, and needs no entries."""

    def __init__(self, stored: Arrays | None) -> None:
        # Gets the best point of each slow call as it ends.
        self.on_evaluation: Callable[[Outcome], None] = lambda _: None
        self._keeps_entries = stored is not None
        self._entries: dict[bytes, Any] = {}
        self._starts: dict[bytes, Any] = {}
        self._earlier = (
            dict(zip(map(bytes, stored["digests"]), stored["costs"].tolist(), strict=True)) if stored else {}
        )
        self._entries |= self._earlier
        self._is_suspended = False
        self.unreported = 0  # evaluations that no report has counted yet
        self.recalled = 0  # those that a report will count, though they cost nothing

    def recall(self, row: np.ndarray) -> Any:
        """The answer, if any, that an earlier call on this run paid for."""
        if not self._earlier or (cost := self._earlier.pop(key := _digest(row), None)) is None:
            return None
        self._entries[key] = cost
        self.recalled += 1
        return cost

    def forget(self, rows: np.ndarray) -> None:
        """For points that need a new evaluation."""
        for row in rows if self._earlier else ():
            self._earlier.pop(_digest(row), None)

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """For evaluations that test the function, and are no part of the search."""
        earlier, self._earlier, self._is_suspended = self._earlier, {}, True
        try:
            yield
        finally:
            self._earlier, self._is_suspended = earlier, False

    def record(self, keys: np.ndarray, costs: np.ndarray) -> None:
        if self._is_suspended:
            return
        self.unreported += len(keys)
        if self._keeps_entries:
            self._entries.update(zip(map(_digest, keys), costs.tolist(), strict=True))
        answers = costs.reshape(len(keys), -1).tolist()
        outcomes = (Outcome(row, *answer) for row, answer in zip(keys, answers, strict=True))
        self.on_evaluation(min(outcomes, key=lambda outcome: outcome.rank))

    def keep(self, starts: np.ndarray) -> None:
        """Keep these entries for good, since a resumed run is given its start points again."""
        self._starts = {key: self._entries[key] for key in map(_digest, starts) if key in self._entries}

    def clear(self) -> None:
        """A checkpoint between epochs now holds all that the entries did."""
        self._entries = dict(self._starts)

    def pack(self) -> Arrays:
        entries = self._entries
        digests = np.frombuffer(b"".join(entries), np.uint8).reshape(-1, DIGEST_BYTES)
        return {"digests": digests, "costs": np.array(list(entries.values()))}

    def wrap(self, problem: Problem) -> Problem:
        """The problem with a cost that goes through this journal."""
        batched, cost_of = getattr(problem, "batched", True), problem.cost

        def recalling(keys: np.ndarray) -> np.ndarray:
            rows = np.atleast_2d(keys)
            known = [self.recall(row) for row in rows]
            if missing := [row for row, cost in enumerate(known) if cost is None]:
                answers = as_answers(problem, recording(rows[missing] if batched else keys), len(missing))
                for row, answer in zip(missing, answers.tolist(), strict=True):
                    known[row] = answer
            return np.array(known)

        def recording(keys: np.ndarray) -> Any:
            given, began = np.array(keys, float), time.perf_counter()  # the function may change its argument
            answer = cost_of(keys)
            count = len(keys) if batched else 1
            if time.perf_counter() - began >= SLOW_SECONDS * count:
                answer = as_answers(problem, answer, count)
                self.record(given.reshape(count, -1), answer)
            return answer

        wrapped = copy.copy(problem)
        wrapped.cost = recalling if self._earlier else recording  # type: ignore[method-assign]
        # Their calls cannot be recalled, since they draw random numbers. What they find is still kept at once.
        for name, best_at in ("local_search", 0), ("walk", 2):
            if method := getattr(problem, name, None):
                setattr(wrapped, name, partial(self._pass_on_best, method, best_at))
        return wrapped

    def _pass_on_best(self, method: Callable[..., Any], best_at: int, *arguments: Any) -> Any:
        began, result = time.perf_counter(), method(*arguments)
        keys, cost = result[best_at : best_at + 2]
        if time.perf_counter() - began >= SLOW_SECONDS and math.isfinite(cost) and not self._is_suspended:
            self.on_evaluation(Outcome(np.clip(keys, 0, LARGEST_KEY), float(cost)))
        return result


def _digest(row: np.ndarray) -> bytes:
    return hashlib.blake2b(np.asarray(row, float).tobytes(), digest_size=DIGEST_BYTES).digest()
