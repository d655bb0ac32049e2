"""Scores plans with a black box: opens the pool, budgets the queries, and decides when to fit the surrogate."""

import json
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, astuple, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.filenames import QUERIES
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.incumbent import Coverages, Lesson
from rkodist.middlemile.solver.options import Options
from rkodist.middlemile.surrogate.box import BlackBox
from rkodist.middlemile.surrogate.loading import locate
from rkodist.middlemile.surrogate.probing import Prober
from rkodist.middlemile.surrogate.queries import ANSWER_BYTES, Lanes, ServedEvaluator
from rkodist.middlemile.surrogate.surrogate import blend
from rkodist.search.driver import Driver
from rkodist.search.ledger import ADVICE
from rkodist.search.problem import Arrays
from rkodist.storage.files import write_json
from rkodist.storage.folder import RunFolder
from rkodist_cluster.pool.process_pool import LoadError
from rkodist_cluster.queries import DIGEST_BYTES, QueryCounts, QueryPool
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.resources import usable_cores

# The shares of the remaining queries and time for learning.
LEARNING_QUERIES = 0.85
LEARNING_TIME = 0.5
T = TypeVar("T")
# Queries for this many plans are reserved, to score the last plan and its local search, and for retries.
PLANS_KEPT_BACK = 4
INTERIM_TIME = 0.05  # the share of the time that goes to scoring plans on the way


class BlackBoxScorer:
    """A `Scorer` that gets all its figures from the black box. Its background work runs on one thread."""

    is_exact = False

    def __init__(self, box: BlackBox, options: Options) -> None:
        self._box = box
        self._pool = box.pool
        self._options = options
        self._n_stations = len(box.lanes.stations)
        self._last_queries = PLANS_KEPT_BACK * self._n_stations
        self._next_interim = 0.0
        self._thread = ThreadPoolExecutor(1)
        self._is_cancelled = threading.Event()
        self._driver_thread = threading.current_thread()

    def start(self, driver: Driver, folder: RunFolder | None) -> None:
        """Tie the pool to the run's limits and progress, and keep the count of queries in the run's folder."""
        self._driver, pool = driver, self._pool
        if folder:
            # Written before each call, so that the cap also holds through a crash.
            file = folder.path / QUERIES
            with suppress(OSError, ValueError, TypeError):
                written = QueryCounts(**json.loads(file.read_bytes()))
                if written.queries > pool.counts.queries:
                    pool.counts = written
            pool.before_call = lambda: write_json(file, asdict(pool.counts))
        pool.is_too_late = lambda: driver.budget.seconds_to_limit <= 0 or driver.interrupted()
        self._box.while_waiting = partial(self._tick, "asking the evaluator")
        driver.criteria["max_queries"] = lambda: pool.queries_left < self._n_stations

    def in_background(self, work: Callable[[], T]) -> Future[T]:
        self._is_cancelled.clear()
        return self._thread.submit(work)

    def cancel_learning(self) -> None:
        self._is_cancelled.set()

    def close(self) -> None:
        self.cancel_learning()
        self._thread.shutdown(wait=False, cancel_futures=True)

    def bound(self) -> float:
        """Return infinity, since nothing is known of the black box but that it covers at most all demand."""
        return math.inf

    def coverages(self, plans: list[Plan], interim: bool = False) -> Coverages:
        """Return each plan's coverage by day, or None for a plan that the remaining queries cannot pay for.

        All plans go to the pool at once, which merges the queries of stations that they serve alike. An `interim`
        call leaves the reserve for the last plan alone, and in a timed run it is skipped if it comes too soon.
        """
        began = time.monotonic()
        is_paced = not self._driver.budget.repeatable
        if interim and is_paced and began < self._next_interim:
            return [None] * len(plans)
        kept_back = self._last_queries if interim else 0
        asked = []
        for queries in map(self._box.plan_queries, plans):
            cost = self._pool.uncached(queries)
            affordable = cost == 0 or cost <= self._pool.queries_left - kept_back
            asked.append((queries, self._box.ask(queries)) if affordable else None)
        shares = [self._box.coverage(*each) if each else None for each in asked]
        pause = (time.monotonic() - began) / INTERIM_TIME
        if is_paced:
            # What is left has to last, so interim checks are spread over the remaining time.
            part = len(plans) * self._n_stations / max(1, self._pool.queries_left - kept_back)
            pause = max(pause, 2 * part * self._driver.budget.seconds_left)
        self._next_interim = time.monotonic() + pause
        return shares

    @property
    def closing_seconds(self) -> float:
        """The time to reserve for scoring at the end: twice what one plan takes at the slowest pace seen."""
        calls = math.ceil(self._n_stations / self._options.pool.batch_size / self._pool.size)
        return 2 * calls * self._pool.slowest

    def learn(self, plan: Plan) -> Lesson | None:
        """Probe the black box around a plan, and return the fitted surrogate.

        Returns None if the run is interrupted, or cannot afford over twice the queries and time of the last fit.
        """
        driver = self._driver
        network = self._box.network
        lanes = self._box.lanes
        volumes = network.paths.volume / network.paths.volume.sum()
        prober = Prober(self._box, np.bincount(lanes.of_path, volumes), driver.ledger.rng(ADVICE))
        spare = self._pool.queries_left - self._last_queries
        queries = min(prober.most_useful, LEARNING_QUERIES * spare)
        seconds = math.inf if driver.budget.repeatable else LEARNING_TIME * driver.budget.seconds_left
        earlier_queries, earlier_seconds = driver.extras.get("box/learned", np.zeros(2))
        if queries <= 2 * earlier_queries or seconds <= 2 * earlier_seconds:
            return None
        began = time.monotonic()
        curve = prober.order_curve(queries)
        curve = network.placed_by if curve is None else curve
        kept_back = self._last_queries + min(spare * (1 - LEARNING_QUERIES) / 2, queries)
        seconds -= time.monotonic() - began
        fits = prober.fit_stations(plan, curve, queries, kept_back, seconds, self._must_stop_learning)
        if driver.interrupted():
            return None
        groups, trusted = blend(lanes, volumes, fits)
        spent = np.array([max(1, prober.asked), time.monotonic() - began])
        return Lesson(
            {**vars(groups), "placed_by": curve}, {"box/learned": spent, "box/trusted": np.array(trusted)}
        )

    def pack(self) -> Arrays:
        """Return the pool's counts and cached answers as arrays, for a checkpoint."""
        cached = self._pool.cached()
        return {
            "usage": np.array(astuple(self._pool.counts)),
            "keys": _byte_rows([key for key, _ in cached], DIGEST_BYTES),
            "answers": _byte_rows([answer for _, answer in cached], ANSWER_BYTES),
        }

    def restore(self, stored: Arrays) -> None:
        """Restore the counts and cached answers that `pack` returned."""
        if "usage" in stored:
            self._pool.counts = QueryCounts(*stored["usage"].tolist())
            self._pool.cache.update(
                zip(map(bytes, stored["keys"]), map(bytes, stored["answers"]), strict=True)
            )

    def facts(self) -> dict[str, Any]:
        """Return the evaluator's usage figures for the run's summary."""
        usage = self._pool.counts
        trusted = float(self._driver.extras.get("box/trusted", 0.0))
        batches = {"mean_batch": usage.queries / max(1, usage.calls), "surrogate_share": trusted}
        return {"evaluator": asdict(usage) | batches}

    def _must_stop_learning(self) -> bool:
        self._tick("learning the evaluator")
        is_cancelled = self._is_cancelled.is_set() and threading.current_thread() is not self._driver_thread
        return is_cancelled or self._driver.interrupted() or self._driver.budget.seconds_left <= 0

    def _tick(self, stage: str) -> None:
        if threading.current_thread() is self._driver_thread:
            self._driver.tick(stage)


def _byte_rows(rows: list[bytes], width: int) -> np.ndarray:
    return np.frombuffer(b"".join(rows), np.uint8).reshape(-1, width)


@contextmanager
def open_scorer(
    network: Network, options: Options, connection: Connection | None, give_up: Callable[[], bool]
) -> Iterator[BlackBoxScorer]:
    """Start the pool, and yield a scorer that uses it.

    The evaluator is loaded at once, so that one that cannot be loaded fails before the search starts.
    """
    lanes = Lanes.of(network)
    evaluator = options.evaluator
    max_queries = options.max_queries or math.inf
    if max_queries < len(lanes.stations):
        raise InputError(
            f"--max-queries is {options.max_queries}, and scoring one plan takes {len(lanes.stations)}, one for "
            "each station. Allow at least that, and some hundreds a station to learn from."
        )
    if isinstance(evaluator, str):
        evaluator = locate(
            evaluator, options.evaluator_folder, ships=bool(connection and connection.is_shared)
        )
    name = getattr(evaluator, "__qualname__", None) or str(evaluator)
    build = partial(ServedEvaluator, evaluator, lanes)
    settings = replace(options.pool, size=options.pool.size or options.workers or usable_cores())
    if connection:
        connection.is_up(wait=None)
        connection.check_gpus(settings.gpus)
    pool = QueryPool(build, settings, connection, max_queries, options.limits.time_limit)
    with closing(pool):
        try:
            pool.start(give_up, options.limits.time_limit)
        except LoadError as error:
            cause = error if connection and connection.is_shared else error.cause
            raise InputError(f"The evaluator {name} cannot be loaded.\n{cause}") from None
        with closing(BlackBoxScorer(BlackBox(name, network, lanes, pool), options)) as scorer:
            yield scorer
