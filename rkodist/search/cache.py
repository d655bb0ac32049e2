"""The answers for the solutions that a search has seen. Many keys decode to one solution, and it is paid for once."""

import copy
import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rkodist.search.answers import as_answers, failed_answer
from rkodist.search.evaluation import is_fatal
from rkodist.search.problem import LARGEST_KEY, Arrays, Problem, Variable

CAPACITY = 100_000  # solutions, which take about 20 MB
DIGEST_BYTES = 16


class Cache:
    """`size` is the number of solutions in the space. One that is larger than `CAPACITY` forgets the older half.

    An engine is told a known answer like any other, and it counts toward its island's quota. So the
    course of an epoch does not depend on what is known. The `hits` are taken off the run's count afterwards.
    """

    def __init__(self, variables: Sequence[Variable], size: float) -> None:
        self.size = size
        self.is_active = False
        self.hits = self.not_finite_hits = 0
        # The solutions that are being evaluated, and who else waits for each.
        self.awaited: dict[bytes, list[Any]] = {}
        self._sorted = [variable for variable in variables if variable.kind in ("permutation", "subset")]
        self._levels = np.zeros(variables[-1].keys.stop)
        for variable in variables:
            self._levels[variable.keys] = variable.levels * (variable.kind in ("integer", "choice"))
        self._newer: dict[bytes, Any] = {}
        self._older: dict[bytes, Any] = {}

    @property
    def holds_whole_space(self) -> bool:
        return self.size <= CAPACITY

    @property
    def is_complete(self) -> bool:
        return len(self._newer) >= self.size

    @property
    def is_all_out(self) -> bool:
        return len(self._newer) + len(self.awaited) >= self.size

    def digests(self, rows: np.ndarray) -> list[bytes]:
        """They are equal for rows that decode to the same solution."""
        rows = np.minimum(np.maximum(rows, 0.0), LARGEST_KEY)
        codes = np.where(self._levels, np.floor(rows * self._levels), rows)
        for kind, keys, levels in self._sorted:
            order = rows[:, keys].argsort(kind="stable")
            codes[:, keys] = order if kind == "permutation" else order.argsort() < levels
        return [hashlib.blake2b(row.tobytes(), digest_size=DIGEST_BYTES).digest() for row in codes]

    def knows(self, digest: bytes) -> bool:
        return digest in self._newer or digest in self._older

    def recall(self, digest: bytes) -> Any:
        """Only for a solution that it `knows`."""
        if digest not in self._newer:
            self._newer[digest] = self._older.pop(digest)
        answer = self._newer[digest]
        self.hits += 1
        self.not_finite_hits += not math.isfinite(sum(answer) if isinstance(answer, list) else answer)
        return answer

    def store(self, digest: bytes, answer: Any) -> None:
        self._newer[digest] = answer

    def trim(self) -> None:
        """Only between epochs, so that what is forgotten does not depend on the order in which workers finish."""
        if not self.holds_whole_space and len(self._newer) >= CAPACITY // 2:
            self._older, self._newer = self._newer, {}

    def pack(self) -> Arrays:
        entries = self._older | self._newer
        return {
            "digests": np.frombuffer(b"".join(entries), np.uint8).reshape(-1, DIGEST_BYTES),
            "answers": np.array(list(entries.values())),
            "n_older": np.array(len(self._older)),
        }

    def restore(self, stored: Arrays) -> None:
        if stored:
            entries = list(zip(map(bytes, stored["digests"]), stored["answers"].tolist(), strict=True))
            n_older = int(stored["n_older"])
            self._older, self._newer = dict(entries[:n_older]), dict(entries[n_older:])

    def wrap(self, problem: Problem, interrupted: Callable[[], bool]) -> Problem:
        """The problem with a cost that goes through this cache."""
        batched = getattr(problem, "batched", True)

        def cost(keys: np.ndarray) -> Any:
            if not self.is_active:
                return problem.cost(keys)
            digests = self.digests(np.atleast_2d(keys))
            new = {digest: row for row, digest in enumerate(digests) if not self.knows(digest)}
            # A call that raises is counted in full, so its hits are booked first.
            self.hits += (n_hits := len(digests) - len(new))
            answers = dict(zip(new, evaluate(keys, new), strict=True)) if new else {}
            self.hits -= n_hits
            self._newer |= answers
            found = [answers.pop(digest) if digest in answers else self.recall(digest) for digest in digests]
            return np.array(found) if batched else found[0]

        def evaluate(keys: np.ndarray, new: dict[bytes, int]) -> list[Any]:
            try:
                returned = problem.cost(keys[list(new.values())] if batched else keys)
                return as_answers(problem, returned, len(new)).tolist()
            except Exception as error:
                if (len(keys) == 1 or not batched) and not (is_fatal(problem, error) or interrupted()):
                    self.store(next(iter(new)), failed_answer(problem))
                raise

        wrapped = copy.copy(problem)
        wrapped.cost = cost  # type: ignore[method-assign]
        return wrapped
