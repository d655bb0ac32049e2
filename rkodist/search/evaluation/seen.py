"""The cache of the solutions that a run has seen. Many keys decode to one solution, which is evaluated once."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from rkodist.search.evaluation.records import Records
from rkodist.search.problem import LARGEST_KEY, Variable
from rkodist.space.space import Space, canonical_keys, needs_canonical_keys

CAPACITY = 100_000  # solutions, which take about 20 MB
DIGEST_BYTES = 16

Answer = tuple[float, float | None]  # a cost, and the excess of the constraints if there are any


class Solutions:
    """Tells which rows of keys decode to the same solution. Without variables, only equal keys do.

    `canonical` removes the differences that `variables` do not describe, such as the keys of an inactive variable.
    """

    def __init__(
        self, variables: Sequence[Variable] = (), canonical: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> None:
        self.variables = variables
        self.canonical = canonical
        self._sorted = [variable for variable in variables if variable.kind in ("permutation", "subset")]
        self._levels = np.zeros(variables[-1].keys.stop) if variables else None
        for variable in variables:
            if self._levels is not None and variable.kind in ("integer", "choice"):
                self._levels[variable.keys] = variable.levels

    def codes(self, rows: np.ndarray) -> np.ndarray:
        """Return a number for each key that changes only where the solution does."""
        if self._levels is None:
            return np.asarray(rows, float)
        rows = self.canonical(rows) if self.canonical else np.minimum(np.maximum(rows, 0.0), LARGEST_KEY)
        codes = np.where(self._levels, np.floor(rows * self._levels), rows)
        for kind, keys, levels in self._sorted:
            order = rows[:, keys].argsort(kind="stable")
            codes[:, keys] = order if kind == "permutation" else order.argsort() < levels
        return codes

    def digests(self, rows: np.ndarray) -> list[bytes]:
        """Return a hash for each row, which is equal for rows that decode to the same solution."""
        return [hashlib.blake2b(row.tobytes(), digest_size=DIGEST_BYTES).digest() for row in self.codes(rows)]


EXACT_KEYS = Solutions()


def solutions_of(space: Space | None) -> Solutions:
    if space is None:
        return EXACT_KEYS
    return Solutions(space.variables, partial(canonical_keys, space) if needs_canonical_keys(space) else None)


class Seen:
    """A cache of results, so that a search does not evaluate the same solution twice.

    With a space, it holds the solutions seen so far, or the latest of them if the space is large. Bare keys hardly
    ever repeat, so for them it holds only the `journal`: results of an earlier call that this call may ask for again
    in its first epoch.
    """

    def __init__(self, space: Space | None = None, capacity: int = CAPACITY) -> None:
        self.size = space.size if space else math.inf
        self._capacity = capacity
        self.solutions = solutions_of(space)
        self.has_space = space is not None
        self.journal: dict[bytes, Answer] = {}  # by the digest of the exact keys
        self.awaited: dict[bytes, list] = {}  # the pending solutions, and the rows that wait for each
        self.hits = 0
        self._newer: dict[bytes, Answer] = {}
        self._older: dict[bytes, Answer] = {}

    @property
    def is_active(self) -> bool:
        return self.has_space or bool(self.journal)

    @property
    def holds_whole_space(self) -> bool:
        return self.size <= self._capacity

    @property
    def is_complete(self) -> bool:
        return len(self._newer) >= self.size

    @property
    def is_all_out(self) -> bool:
        """Whether every solution is known or being evaluated."""
        if len(self._newer) + len(self.awaited) < self.size:
            return False
        return len(self._newer) + sum(digest not in self._newer for digest in self.awaited) >= self.size

    def knows(self, digest: bytes) -> bool:
        return digest in self._newer or digest in self._older

    def recall(self, digest: bytes, keys: np.ndarray) -> Answer | None:
        """Return the answer for these keys, whose solution has this digest, if it is known."""
        answer = self._newer.get(digest) or self._older.pop(digest, None)
        if answer is None and self.journal:
            answer = self.journal.get(EXACT_KEYS.digests(keys[None])[0])
        if answer is not None:
            self.hits += 1
            self.store(digest, answer)
        return answer

    def store(self, digest: bytes, answer: Answer) -> None:
        if self.has_space and self._capacity:
            self._newer[digest] = answer

    def add(self, records: Records) -> None:
        """Cache records from an earlier call. Failures are left out, since their cause may have been fixed."""
        entries = zip(self.solutions.digests(records.keys), answers_of(records), records.errors, strict=True)
        target = self._newer if self.has_space else self.journal
        target.update((digest, answer) for digest, answer, error in entries if error is None)

    def add_stored(self, digests: Iterable[bytes], answers: np.ndarray, by_solution: bool) -> None:
        """Take in the answers that a checkpoint of format 2 held without their keys."""
        target = self._newer if by_solution else self.journal
        for digest, (cost, *excess) in zip(digests, answers.reshape(len(answers), -1).tolist(), strict=True):
            # That format did not tell a failure from an infinite cost.
            if cost != math.inf:
                usable = cost if math.isfinite(cost) else math.inf
                target[digest] = usable, max(0.0, excess[0]) if excess else None

    def trim(self) -> None:
        """Forget the older half of a full index.

        Call it only between epochs, so that what is forgotten does not depend on which worker finishes first.
        """
        if not self.holds_whole_space and len(self._newer) >= self._capacity // 2:
            self._older = self._newer
            self._newer = {}


def answers_of(records: Records) -> list[Answer]:
    excess = [None] * len(records) if records.excess is None else records.excess.tolist()
    return list(zip(records.usable_costs.tolist(), excess, strict=True))
