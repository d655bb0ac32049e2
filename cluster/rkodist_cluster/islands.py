"""Islands that live in worker processes. Only their elites and counts travel each epoch.

The driver keeps a snapshot of each island, and the jobs that it has done since. From those an
island is rebuilt when its worker is lost.
"""

from __future__ import annotations

import math
import pickle
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rkodist.errors import RunError
from rkodist.search.execution.dispatcher import Dispatcher
from rkodist.search.execution.evaluator import POLL_SECONDS
from rkodist.search.execution.workers import Assignment, LocalIslands
from rkodist.search.island import Island
from rkodist.search.job import Job, Quota, Report
from rkodist.search.problem import Arrays, Problem, has_own_moves
from rkodist.search.usage import Usage
from rkodist_cluster.island_host import Task
from rkodist_cluster.load_balancing import assign
from rkodist_cluster.pool.process_pool import ProcessPool, Reply
from rkodist_cluster.retries import CallRules

# An island gets a new snapshot after this many seconds of its own work, or this many jobs.
SNAPSHOT_SECONDS = 0.5
SNAPSHOT_JOBS = 200
LEAST_PATIENCE = 5.0
FIRST_JOB_PATIENCE = 600.0
# The run fails when one island has lost its worker this many times in a row.
MOST_LOSSES = 4
# After this many lost workers in all, the function is taken to be the cause, and runs in a further process.
LOSSES_TO_ISOLATE = 3


@dataclass(eq=False)
class _Home:
    """The driver's record of one island: the worker that holds it, and what is needed to rebuild it."""

    snapshot: Island = field(default_factory=Island)
    worker: int | None = None
    jobs: list[Job] = field(default_factory=list)  # done since the snapshot
    seconds: float = 0.0  # that they took
    losses: int = 0


class RemoteIslands:
    """The `Workers` that run islands in the processes of a pool.

    `local` evaluates the points that come from no island. `rules` are the timeout and retries for a function that may
    crash or hang.
    """

    is_asynchronous = False

    def __init__(
        self,
        assignment: Assignment,
        pool: ProcessPool,
        local: LocalIslands,
        rules: CallRules | None = None,
    ) -> None:
        self._assignment = assignment
        self._ledger = assignment.ledger
        self._pool = pool
        self._local = local
        self._rules = rules
        self._homes: defaultdict[int, _Home] = defaultdict(_Home)
        self._revision: Arrays = {}
        self._known_revision: dict[int, Arrays] = {}  # by worker
        self._waiting: list[Job] = []
        self._calls: set[int] = set()  # the workers whose reports are awaited
        self._reports: list[Report] = []
        self._row_seconds: dict[str, float] = {}  # by engine
        self._recent = np.zeros(2)  # seconds and evaluations
        self._longest_job = 0.0
        self._losses = 0
        # The islands whose snapshots are from before a restart that is under way.
        self._restarting: set[int] = set()
        self._published: list[bytes] = []
        pool.on_published = self._published.append

    @property
    def dispatcher(self) -> Dispatcher:
        return self._local.dispatcher

    @property
    def planned(self) -> int:
        return self._pool.size

    @property
    def ready(self) -> int:
        return max(1, len(self._pool.ready))

    @property
    def at_work(self) -> bool:
        return bool(self._reports or self._waiting or self._calls)

    @property
    def seconds_per_row(self) -> float | None:
        """The mean time of an evaluation in recent jobs, with the engines' own work."""
        return float(self._recent[0] / self._recent[1]) if self._recent[1] else None

    def submit(self, jobs: list[Job]) -> None:
        self._waiting += jobs
        self._restarting.update(job.island for job in jobs if job.restart_from)
        self._dispatch()

    def collect(self, seconds: float) -> list[Report]:
        if not self._reports:
            self._pool.poll(seconds)
        self._dispatch()
        return self._take_reports()

    def wind_down(self) -> None:
        self._waiting.clear()
        self._pool.cancel()

    def abandon(self) -> list[Report]:
        self._waiting.clear()
        self._calls.clear()
        return self._take_reports()

    def snapshots(self) -> dict[int, Island]:
        """Return the latest snapshot of each island. One that is being restarted keeps only its memory."""
        self._fetch(list(self._homes))
        return {
            index: Island({}, home.snapshot.memory) if index in self._restarting else home.snapshot
            for index, home in self._homes.items()
        }

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        self._homes = defaultdict(_Home, {index: _Home(island) for index, island in islands.items()})
        self._revision = revision
        self._restarting.clear()
        self._local.restore({}, problem, revision)

    def usage(self) -> Usage:
        return self._pool.usage()

    def _take_reports(self) -> list[Report]:
        while self._published:
            best = pickle.loads(self._published.pop())
            self._ledger.incumbent.observe(best, *best.best())
        reports = self._reports
        self._reports = []
        return reports

    def _dispatch(self) -> None:
        """Share the waiting jobs among the idle workers, and send them."""
        if not (self._waiting and self._pool.idle):
            return
        jobs, self._waiting, usual = (
            {job.island: job for job in self._waiting},
            [],
            self.seconds_per_row or 1.0,
        )
        seconds = {
            index: min(job.quota.seconds, job.quota.evaluations * self._row_seconds.get(job.engine, usual))
            for index, job in jobs.items()
        }
        plan = assign(
            seconds, {index: self._homes[index].worker for index in jobs}, self._pool.idle, self.ready
        )
        staying = {
            index for worker, own in plan.items() for index in own if self._homes[index].worker == worker
        }
        # An island that waits may go to any worker, and its own will be too busy to give it up then.
        self._fetch([index for index in jobs if index not in staying])
        for worker, own in plan.items():
            if worker in self._pool.idle:
                self._send(worker, [jobs.pop(index) for index in own])
        self._waiting += jobs.values()

    def _send(self, worker: int, jobs: list[Job]) -> None:
        homes = [self._homes[job.island] for job in jobs]
        log = self._ledger.log
        room = log.quick_room if log else None
        tasks = []
        for job, home in zip(jobs, homes, strict=True):
            is_due = (
                bool(job.restart_from) or home.seconds > SNAPSHOT_SECONDS or len(home.jobs) > SNAPSHOT_JOBS
            )
            snapshot, replay = (None, []) if home.worker == worker else (home.snapshot, home.jobs)
            tasks.append(Task(job, is_due, snapshot, replay, self._isolation(home.losses), room))
        known = self._known_revision.get(worker)
        self._known_revision[worker] = self._revision
        news = (
            None if known is not None else self._assignment.engines,
            None if known is self._revision else self._revision,
        )
        on_reply = partial(self._on_reply, worker, jobs, homes)
        self._pool.submit(
            worker,
            "islands",
            ("run", *news, tasks),
            on_reply,
            self._patience(tasks, homes, known is None),
        )
        self._calls.add(worker)

    def _isolation(self, losses: int) -> CallRules | None:
        """Return the call rules if the function is to run in a child of the worker, and otherwise None.

        That is so with a timeout, or after lost workers. A problem's own walk cannot run in a child.
        """
        is_suspect = (losses or self._losses >= LOSSES_TO_ISOLATE) and not has_own_moves(
            self._assignment.problem
        )
        return self._rules if self._rules and (self._rules.timeout or is_suspect) else None

    def _patience(self, tasks: list[Task], homes: list[_Home], is_first: bool) -> float | None:
        """Return the seconds after which the worker is taken to hang."""
        if self._rules and self._rules.timeout:
            return None  # the worker bounds each call itself
        quota = tasks[0].job.quota
        losses = max(home.losses for home in homes)
        if quota.seconds < math.inf:
            expected = max(quota.seconds, self._longest_job) + 10 / max(quota.pace, 1e-6)
            return (LEAST_PATIENCE * (1 + 11 * is_first) + 5 * expected * len(tasks)) * 2**losses
        count = sum(1 + len(task.replay) for task in tasks)
        usual = (
            6 * LEAST_PATIENCE + 20 * self._longest_job * count if self._longest_job else FIRST_JOB_PATIENCE
        )
        return usual * 4**losses

    def _on_reply(self, worker: int, jobs: list[Job], homes: list[_Home], reply: Reply) -> None:
        if worker not in self._calls:
            return
        self._calls.remove(worker)
        if reply.lost:
            self._on_loss(jobs, homes, reply)
            return
        if reply.error:
            raise RunError(f"A worker could not run its islands.\n{reply.error}")
        self._recent *= 1 - 0.5 / self.ready
        for job, home, (report, totals, records, omitted, snapshot) in zip(
            jobs, homes, reply.value, strict=False
        ):
            self._ledger.merge(job.engine, totals, records, omitted)
            self._restarting.discard(job.island)
            self._reports.append(report)
            home.worker = worker
            home.losses = 0
            if snapshot:
                home.snapshot = snapshot
                home.jobs = []
                home.seconds = 0.0
            elif job.quota.seconds < math.inf:
                # A span of time cannot be repeated, so a rebuilt island goes on from its last best point.
                home.jobs = [
                    job._replace(quota=Quota(evaluations=0), team_point=next(iter(report.points), None))
                ]
            else:
                home.jobs.append(job)
            home.seconds += report.seconds
            self._longest_job = max(self._longest_job, report.seconds)
            self._recent += report.seconds, report.evaluations
            self._row_seconds[job.engine] = report.seconds / max(1, report.evaluations)

    def _on_loss(self, jobs: list[Job], homes: list[_Home], reply: Reply) -> None:
        """Queue the jobs of a lost worker again, or raise `RunError` if an island has been lost too often."""
        if not self._losses:
            self._assignment.note(
                f"A worker was lost. {reply.error} Its islands are rebuilt, as any further ones will be."
            )
        self._ledger.totals.rebuilt_islands += len(jobs)
        self._losses += 1
        for job, home in zip(jobs, homes, strict=True):
            home.losses += 1
            if home.losses >= MOST_LOSSES:
                raise RunError(
                    f"The worker of island {job.island} was lost {MOST_LOSSES} times in a row. {reply.error} Look for "
                    "a crash, an endless loop or a lack of memory. One worker runs in this process, and shows more."
                )
        self._waiting += jobs

    def _fetch(self, indices: list[int]) -> None:
        """Update the snapshots of those of these islands whose workers are idle."""
        by_worker: defaultdict[int, list[int]] = defaultdict(list)
        for index in indices:
            if (home := self._homes[index]).jobs and home.worker in self._pool.idle:
                by_worker[home.worker].append(index)
        replies = self._call(
            {worker: ("snapshots", own) for worker, own in by_worker.items()}, 2 * LEAST_PATIENCE
        )
        for own, reply in zip(by_worker.values(), replies, strict=True):
            for index, island in zip(own, reply.value or [], strict=False):
                home = self._homes[index]
                home.snapshot = island
                home.jobs = []
                home.seconds = 0.0

    def _call(self, arguments: dict[int, tuple[object, ...]], timeout: float) -> list[Reply]:
        """Call these idle workers, and wait for their replies."""
        replies: dict[int, Reply] = {}
        for worker, own in arguments.items():
            on_reply = partial(replies.__setitem__, worker)
            self._pool.submit(worker, "islands", own, on_reply, timeout if timeout < math.inf else None)
        while len(replies) < len(arguments):
            self._pool.poll(POLL_SECONDS)
        return [replies[worker] for worker in arguments]
