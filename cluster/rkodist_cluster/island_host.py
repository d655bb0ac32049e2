"""The islands that live in one worker process."""

import pickle
import time
from functools import partial
from typing import NamedTuple

from rkodist.search.engines import warm_up
from rkodist.search.engines.protocol import Engine
from rkodist.search.evaluation.calling import is_batched
from rkodist.search.evaluation.log import Log
from rkodist.search.evaluation.records import Rank, Records
from rkodist.search.execution.dispatcher import Bookkeeping, Dispatcher
from rkodist.search.execution.evaluator import ANY_ROWS, Evaluator, InProcess
from rkodist.search.execution.runner import run_job
from rkodist.search.incumbent import BestRecord
from rkodist.search.island import Island
from rkodist.search.job import Job, Report
from rkodist.search.ledger import Ledger, Totals
from rkodist.search.problem import Arrays, Problem
from rkodist.search.revision import revised
from rkodist_cluster.evaluators import PoolEvaluator
from rkodist_cluster.pool.process_pool import ProcessPool
from rkodist_cluster.processes import worker
from rkodist_cluster.retries import CallRules
from rkodist_cluster.served_function import ServedFunction


class Task(NamedTuple):
    """An island's job, with what a worker needs to do it."""

    job: Job
    wants_snapshot: bool
    snapshot: Island | None  # for an island that moves here
    replay: list[Job]  # the jobs that it has done since that snapshot
    rules: CallRules | None  # where given, the cost function runs in a further process
    quick_room: int | None  # how many quick evaluations the run's log still keeps; None where it has no log


class TaskResult(NamedTuple):
    """A job's report, and what the worker's ledger has counted and kept meanwhile."""

    report: Report
    totals: Totals
    records: Records | None
    omitted: int
    snapshot: Island | None


class _PublishedBest(BestRecord):
    """A `BestRecord` that publishes each new best at once, since a job that crashes or hangs never reports."""

    is_wanted = False

    def observe(self, records: Records, row: int, rank: Rank) -> None:
        if self.is_wanted and rank < self.rank:
            super().observe(records, row, rank)
            worker.publish(pickle.dumps(records.take([row])))


class IslandHost:
    """Runs the jobs that the driver sends, with the same runner as the driver's own islands."""

    def __init__(self, problem: Problem) -> None:
        self._given = self._problem = problem
        self._engines: dict[str, Engine] = {}
        self._islands: dict[int, Island] = {}
        self._best = _PublishedBest()
        self._child: PoolEvaluator | None = None

    def load(self, engines: dict[str, Engine]) -> None:
        """Set the engines, and warm up the kernels unless the problem has its own walk."""
        self._engines = engines
        if not hasattr(self._problem, "walk"):
            warm_up()

    def run(
        self, engines: dict[str, Engine] | None, revision: Arrays | None, tasks: list[Task]
    ) -> list[TaskResult]:
        """Do the tasks, up to the first that fails. `engines` and `revision` come only when they are new here."""
        if engines:
            self.load(engines)
        if revision is not None:
            self._problem = revised(self._given, revision)
        results: list[TaskResult] = []
        began = time.monotonic()
        for task in tasks:
            island = self._islands[task.job.island] = task.snapshot or self._islands[task.job.island]
            for job in task.replay:
                self._run(task, island, job.delayed(time.monotonic() - began))
            results.append(self._run(task, island, task.job.delayed(time.monotonic() - began)))
            if results[-1].report.failure:
                break
        return results

    def snapshots(self, indices: list[int]) -> list[Island]:
        return [self._islands[index] for index in indices]

    def _run(self, task: Task, island: Island, job: Job) -> TaskResult:
        log = None if task.quick_room is None else Log(self._problem.n_keys, task.quick_room)
        self._best.is_wanted = log is not None
        ledger = Ledger(self._best, log)
        books = Bookkeeping(
            ledger.record, stopped=worker.cancelled, interrupted=worker.cancelled, seed=job.seed[0]
        )
        dispatcher = Dispatcher(self._evaluator(task.rules), self._problem, books)
        report = run_job(dispatcher, self._engines[job.engine], island, job)._replace(host=worker.host())
        records, omitted = (log.snapshot()(), log.position.omitted) if log else (None, 0)
        return TaskResult(report, ledger.totals, records, omitted, island if task.wants_snapshot else None)

    def _evaluator(self, rules: CallRules | None) -> Evaluator:
        """Return this process, or with rules a child process, in which a crash or a hang ends only one call."""
        if rules is None:
            return InProcess(self._problem)
        if self._child is None:
            pool = ProcessPool(partial(ServedFunction, self._given), 1, None)
            rows = ANY_ROWS if is_batched(self._given) else 1
            self._child = PoolEvaluator(pool, rules, rows, lambda _: None)  # the records name the losses
        return self._child
