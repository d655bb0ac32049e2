"""The islands that live in one worker process."""

import copy
import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from rkodist.search.context import Context
from rkodist.search.engines.neighborhood import warm_up
from rkodist.search.engines.protocol import Engine
from rkodist.search.evaluation import OutOfBudget, Quota
from rkodist.search.island import Island, Job, Report, evaluate_rows, run_epoch
from rkodist.search.problem import Arrays, Point, Problem
from rkodist.search.revision import revised
from rkodist.search.workers import POLL_SECONDS
from rkodist_cluster import worker
from rkodist_cluster.evaluators import CallRules, PoolEvaluators
from rkodist_cluster.processes import ProcessPool
from rkodist_cluster.served_function import ServedFunction


class Task(NamedTuple):
    job: Job
    wants_snapshot: bool
    snapshot: Island | None  # for an island that moves here
    replay: list[Job]  # the jobs that it has done since that snapshot
    rules: CallRules | None  # where given, the cost function runs in a further process


class _PublishingContext(Context):
    """Publishes each best point of this process at once, since a job that crashes or hangs never reports."""

    best_published = math.inf

    def _set_best(self, point: Point) -> None:
        self.best = point
        if point.cost < _PublishingContext.best_published:
            _PublishingContext.best_published = point.cost
            worker.publish(np.asarray(point.keys, float).tobytes() + np.float64(point.cost).tobytes())


class IslandHost:
    def __init__(self, problem: Problem) -> None:
        self._given = self._problem = problem
        self._engines: dict[str, Engine] = {}
        self._islands: dict[int, Island] = {}
        self._child: PoolEvaluators | None = None

    def load(self, engines: dict[str, Engine]) -> None:
        self._engines = engines
        if not hasattr(self._problem, "walk"):
            warm_up()

    def run(
        self, engines: dict[str, Engine] | None, revision: Arrays | None, tasks: list[Task], publishes: bool
    ) -> list[tuple[Report, Island | None]]:
        """`engines` and `revision` come only when they are new to this worker."""
        if engines:
            self.load(engines)
        if revision is not None:
            self._problem = revised(self._given, revision)
        results: list[tuple[Report, Island | None]] = []
        began, new_context = time.monotonic(), _PublishingContext if publishes else Context
        for task in tasks:
            problem = self._isolated(task.rules) if task.rules else self._problem
            island = self._islands[task.job.island] = task.snapshot or self._islands[task.job.island]
            for job in [*task.replay, task.job]:
                report = run_epoch(
                    problem,
                    self._engines[job.engine],
                    island,
                    job.delayed(time.monotonic() - began),
                    worker.cancelled,
                    new_context,
                )
            results.append((report._replace(host=worker.host()), island if task.wants_snapshot else None))
            if report.failure:
                break
        return results

    def evaluate(self, keys: np.ndarray, quota: Quota, rules: CallRules | None) -> Report:
        return evaluate_rows(self._isolated(rules) if rules else self._problem, keys, quota, worker.cancelled)

    def snapshots(self, indices: list[int]) -> list[Island]:
        return [self._islands[index] for index in indices]

    def _isolated(self, rules: CallRules) -> Problem:
        """The problem with its cost in a child process. A crash or a hang is then an exception of one call."""
        if self._child is None:
            pool = ProcessPool(partial(ServedFunction, self._given), 1, None)
            self._child = PoolEvaluators(pool, rules, lambda _: None)  # the errors are counted
        problem = copy.copy(self._problem)
        problem.cost = partial(_cost_in, self._child)  # type: ignore[method-assign]
        return problem


def _cost_in(child: PoolEvaluators, keys: np.ndarray) -> np.ndarray:
    results: list[np.ndarray | Exception] = []
    is_sent = False
    while not results:
        if worker.cancelled():
            raise OutOfBudget
        if not is_sent and child.has_idle:
            child.submit(np.atleast_2d(keys), results.append)
            is_sent = True
        child.poll(POLL_SECONDS)
    if isinstance(results[0], Exception):
        raise results[0]
    return results[0]
