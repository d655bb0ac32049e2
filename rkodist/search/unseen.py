"""Keeps a search that skips known solutions moving, when its engines propose little else."""

from __future__ import annotations

import math

import numpy as np

from rkodist.search.cache import Cache
from rkodist.search.callback import Callback
from rkodist.search.checkpoint import prefixed, under
from rkodist.search.driver import Driver
from rkodist.search.island import Report
from rkodist.search.island_search import IslandSearch
from rkodist.search.requests import request, room
from rkodist.search.state import UNSEEN

SOURCE = "unseen"
MOST_HITS = 8  # for each evaluation
TRIES_PER_POINT, DOUBLINGS = 4, 8
OWED = "unseen/owed"  # in the driver's extras: how many points are due


class UnseenPoints(Callback):
    """Adds new solutions from around the best one. So every run spends its budget, or exhausts its space."""

    def __init__(self, driver: Driver, cache: Cache) -> None:
        self._driver, self._cache = driver, cache

    def on_search(self, search: IslandSearch) -> None:
        # A stored run's check of the function has come before this, and was really evaluated.
        self._cache.restore(under("cache", self._driver.extras))
        self._cache.is_active = True

    def on_report(self, report: Report) -> Report:
        cache, totals, extras = self._cache, self._driver.state.totals, self._driver.extras
        totals.evaluations -= cache.hits
        totals.not_finite -= cache.not_finite_hits
        owed = cache.hits / MOST_HITS - (report.evaluations - cache.hits)
        extras[OWED] = np.array(extras.get(OWED, 0.0) + owed)
        cache.hits = cache.not_finite_hits = 0
        return report

    def on_epoch(self, search: IslandSearch) -> None:
        driver = self._driver
        self._cache.trim()
        self._mend_history()
        if driver.stop_reason():
            return
        count = min(math.ceil(driver.extras.get(OWED, 0.0)), room(search), driver.budget.evaluations_left)
        if count > 0 and len(rows := self._unseen(int(count))):
            request(search, rows, SOURCE)
        driver.extras.pop(OWED, None)

    def on_checkpoint(self, driver: Driver) -> None:
        driver.extras.update(prefixed("cache", self._cache.pack()))

    def _mend_history(self) -> None:
        """The count is only right once all reports of an epoch are in."""
        history, totals = self._driver.state.history, self._driver.state.totals
        for index in reversed(range(len(history))):
            if history[index].epoch < totals.epochs - 1:
                break
            history[index] = history[index]._replace(evaluations=totals.evaluations)

    def _unseen(self, count: int) -> np.ndarray:
        """Ever more keys are redrawn while that gives too few."""
        state, cache = self._driver.state, self._cache
        best, rng = state.archive.best.keys, state.rng(UNSEEN)
        found: dict[bytes, np.ndarray] = {}
        for doubling in range(DOUBLINGS):
            shape = min(TRIES_PER_POINT * count << doubling, 2**18 // len(best) + 1), len(best)
            rows = np.where(rng.random(shape) < 2 ** (doubling + 1) / len(best), rng.random(shape), best)
            for digest, row in zip(cache.digests(rows), rows, strict=True):
                if not (cache.knows(digest) or digest in cache.awaited):
                    found.setdefault(digest, row)
            if len(found) >= count:
                break
        return np.array(list(found.values())[:count])
