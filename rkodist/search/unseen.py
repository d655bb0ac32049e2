"""New solutions for a search that skips known ones, when its engines propose little else."""

import math

import numpy as np

from rkodist.search.evaluation.seen import Seen
from rkodist.search.execution.batch import Batch
from rkodist.search.ledger import UNSEEN, UNSEEN_POINTS
from rkodist.search.loop import IslandSearch, Participant

MOST_HITS = 8  # cache hits per real evaluation, beyond which unseen points are added
TRIES_PER_POINT = 4
DOUBLINGS = 8
OWED = "unseen/owed"  # in the driver's extras: how many points were due when the run stopped


class UnseenPoints(Participant):
    """Adds unseen solutions near the best one, so that every run spends its budget or exhausts its space."""

    def __init__(self, seen: Seen) -> None:
        self._seen = seen
        self._hits = self._evaluations = self._calls = 0  # as of the last epoch

    def start(self, search: IslandSearch) -> None:
        self._note_counts(search)

    def between_epochs(self, search: IslandSearch) -> None:
        driver = search.driver
        seen = self._seen
        seen.trim()
        if driver.budget.epochs:
            seen.journal.clear()
        paid = driver.ledger.totals.evaluations - self._evaluations
        owed = float(driver.extras.pop(OWED, 0.0)) + (seen.hits - self._hits) / MOST_HITS - paid
        if self._has_stalled(search):
            owed = max(owed, 1.0)
        count = min(math.ceil(owed), search.room, driver.budget.evaluations_left)
        if seen.has_space and driver.stop_reason():
            driver.extras[OWED] = np.array(owed)
        elif seen.has_space and count > 0 and len(rows := self._unseen(search, int(count))):
            search.request(Batch(rows, UNSEEN))
        self._note_counts(search)

    def _has_stalled(self, search: IslandSearch) -> bool:
        """Return whether a worker idled for a whole epoch, as when engines propose only pending solutions."""
        dispatcher = search.workers.dispatcher
        is_waiting = search.workers.is_asynchronous and dispatcher.wants_more
        return is_waiting and search.driver.budget.epochs > 0 and dispatcher.calls_sent == self._calls

    def _note_counts(self, search: IslandSearch) -> None:
        self._calls = search.workers.dispatcher.calls_sent
        self._hits = self._seen.hits
        self._evaluations = search.driver.ledger.totals.evaluations

    def _unseen(self, search: IslandSearch, count: int) -> np.ndarray:
        """Redraw keys of the best point, and double the mutation rate until enough unseen solutions are found."""
        seen = self._seen
        best = search.coordinator.archive.best.keys
        rng = search.driver.ledger.rng(UNSEEN_POINTS)
        found: dict[bytes, np.ndarray] = {}
        for doubling in range(DOUBLINGS):
            shape = min(TRIES_PER_POINT * count << doubling, 2**18 // len(best) + 1), len(best)
            rows = np.where(rng.random(shape) < 2 ** (doubling + 1) / len(best), rng.random(shape), best)
            for digest, row in zip(seen.solutions.digests(rows), rows, strict=True):
                if not (seen.knows(digest) or digest in seen.awaited):
                    found.setdefault(digest, row)
            if len(found) >= count:
                break
        return np.array(list(found.values())[:count])
