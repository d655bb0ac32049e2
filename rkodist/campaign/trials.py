"""The trials of a `Search`, in memory. The same calls always lead to the same state, so a log can restore it."""

import math
import sys
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rkodist.campaign.opening import new_ledger, relearn_log
from rkodist.campaign.participants import participants_of
from rkodist.search.budget import Limits
from rkodist.search.checkpoint import Checkpoint, pack_state, prefixed
from rkodist.search.driver import Driver
from rkodist.search.evaluation.calling import CallResult
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import LAST, Rank, Records
from rkodist.search.evaluation.seeds import seed_of
from rkodist.search.execution.batch import Batch
from rkodist.search.execution.evaluator import Caller, OnResult
from rkodist.search.execution.workers import LocalIslands
from rkodist.search.incumbent import BestPoint
from rkodist.search.job import Report
from rkodist.search.ledger import RESTARTS, START, Ledger
from rkodist.search.loop import IslandSearch
from rkodist.search.policy.policy import Setup
from rkodist.search.problem import Point

RECENT_TELLS = 16  # the latest tells, whose delays show how many trials are pending at once
# A checkpoint is due after `TRIALS_A_CHECKPOINT` trials. Trials that are pending at a checkpoint reach the engines
# only as migrants, so it also waits for `TRIALS_FOR_EACH_OUT` trials per pending one.
TRIALS_A_CHECKPOINT = 64
TRIALS_FOR_EACH_OUT = 16


@dataclass(frozen=True, eq=False)
class Trial:
    """A point to evaluate. It can be pickled, but its number is enough to tell its cost.

    Attributes
    ----------
    number
        Counts the trials of a search from 0.
    keys, solution
        Its key vector, and its values by name. Without a `Space`, the solution is the keys.
    seed
        A seed for the evaluation's random numbers. In a noisy search, the k-th trial of every solution has the same.
    """

    number: int
    keys: np.ndarray
    solution: Any
    seed: int = 0


class Asked(NamedTuple):
    """A trial that has been given out."""

    keys: np.ndarray
    source: str
    replication: int
    time: float  # by `time.time`


class Trials:
    """The in-memory state of a `Search`. It advances the island search just far enough to give out the next point.

    Without a `ledger` the search is new. With one, it continues from `stored`, the checkpoint that the ledger was
    restored from.
    """

    def __init__(
        self,
        problem: FunctionProblem,
        setup: Setup,
        seed: int,
        ledger: Ledger | None = None,
        stored: Checkpoint | None = None,
    ) -> None:
        self.problem = problem
        self.setup = setup
        self.ledger = ledger or new_trials_ledger(problem)
        self.ledger.seed = self.ledger.seed if ledger else seed
        self.began = time.monotonic()
        self._unsaved = 0  # the trials since the last checkpoint; a call that makes none counts as one
        self._go_on_from(stored or Checkpoint())

    def _go_on_from(self, stored: Checkpoint) -> None:
        facts = stored.facts.get("trials", {})
        self.asked = self._first_of_engines = facts.get("asked", 0)
        self.gained_at: float | None = facts.get("gained_at")  # by `time.time`
        self._best_rank: Rank = tuple(facts.get("best_rank", LAST))
        self.pending: dict[int, Asked] = {}
        self._on_result: dict[int, OnResult] = {}
        self._delays: deque[int] = deque(facts.get("delays", [1]), maxlen=RECENT_TELLS)
        self._recently_told: deque[int] = deque(maxlen=RECENT_TELLS)
        self._awaited: set[int] = set()  # the islands that have yet to take their turn in this epoch
        self._reports: list[Report] = []
        if self.ledger.seen:
            self.ledger.seen.awaited.clear()
        self.ledger.totals.seconds = 0.0
        self.driver = Driver(Limits(), [], self.began)
        self.driver.start(self.ledger, stored)
        self.driver.stored_facts["trials"] = facts
        self._starts: deque[np.ndarray] = deque(self.driver.extras.get("starts", ()))
        self._rng = np.random.default_rng([self.ledger.seed, self.asked, 0, RESTARTS])
        self._caller = Caller()
        self._search = IslandSearch(self.driver, self.problem, self.setup, participants_of(self.ledger))
        self._search.begin(LocalIslands(self._search.assignment, self._caller, shares_evaluator=True))
        self._dispatcher = self._search.workers.dispatcher
        self._search.start_participants()
        for (number, *rest), keys in zip(
            facts.get("pending", ()), self.driver.extras.get("pending", ()), strict=True
        ):
            self.adopt(number, Asked(keys, *rest))

    @property
    def stop_reason(self) -> str | None:
        return "exhausted" if self.ledger.seen and self.ledger.seen.is_complete else None

    @property
    def is_checkpoint_due(self) -> bool:
        """Whether enough calls have come for a checkpoint. Pending trials older than all recent tells are ignored."""
        first = max(self._first_of_engines, min(self._recently_told, default=0))
        out = sum(number >= first for number in self.pending)
        due = max(TRIALS_A_CHECKPOINT, TRIALS_FOR_EACH_OUT * out)
        # A checkpoint drops the queued rows, so it waits a while for `ask` to take them.
        return self._unsaved >= due and (self._unsaved >= 2 * due or not self._dispatcher.queued_rows)

    def trial(self, number: int) -> Trial:
        asked = self.pending[number]
        seed = seed_of(self.ledger.seed, asked.replication)
        return Trial(number, asked.keys.copy(), self.problem.solution(asked.keys), seed)

    def ask(self, count: int, now: float) -> list[int]:
        """Give out new trials, and return their numbers."""
        first = self.asked
        caller = self._caller
        seen = self.ledger.seen
        caller.size = max(count, *self._delays)
        while self.asked < first + count and not (seen and seen.is_all_out):
            caller.has_idle = True
            self._dispatcher.send()
            while caller.has_idle and not (seen and seen.is_all_out):
                self._step()
            if not caller.has_idle:
                self._give_out(self.asked, now)
                self.asked += 1
        caller.has_idle = False
        self._unsaved += max(1, self.asked - first)
        return list(range(first, self.asked))

    def adopt(self, number: int, asked: Asked) -> None:
        """Give out a trial that no present engine has proposed. Its result goes to the islands as a migrant."""
        batch = Batch(asked.keys[None], asked.source)
        batch.repeats_known = True
        batch.replications = [asked.replication]
        self._starts = deque(keys for keys in self._starts if not np.array_equal(keys, asked.keys))
        self._caller.has_idle = True
        self._search.request(batch, migrates=True)
        self._give_out(number, asked.time)
        self.asked = max(self.asked, number + 1)

    def not_asked(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows that have never been a trial, and are not about to be one."""
        assert self.ledger.log is not None
        held = [
            *self.ledger.log.snapshot()().keys,
            *(asked.keys for asked in self.pending.values()),
            *self._starts,
        ]
        asked = {keys.tobytes() for keys in held}
        return rows[[keys.tobytes() not in asked for keys in rows]]

    def queue_starts(self, rows: np.ndarray) -> None:
        """Make these rows the next trials."""
        self._starts.extend(rows)

    def next_replication(self, keys: np.ndarray) -> int:
        replications = self.ledger.replications
        return replications.next_replication(replications.samples_of(keys[None])[0]) if replications else 0

    def tell(self, number: int, record: Records, now: float) -> None:
        """Take the result of a pending trial."""
        del self.pending[number]
        self._delays.append(self.asked - number)
        self._recently_told.append(number)
        record.numbers = [number]
        self._on_result.pop(number)(CallResult(record))
        self._dispatcher.deliver()
        self._time_gain(now)

    def add(self, records: Records, now: float) -> None:
        """Add evaluations that were made elsewhere, and not asked for as trials."""
        records.numbers = range(self.asked, self.asked + len(records))
        self.asked += len(records)
        self._unsaved += len(records)
        self.ledger.add_known(records)
        self._search.offer(records)
        self._time_gain(now)

    def told(self, number: int) -> Records:
        """Return the record of a trial that has been told."""
        assert self.ledger.log is not None
        records = self.ledger.log.snapshot()()
        return records.take([list(records.numbers).index(number)])

    def correct(self, number: int, record: Records) -> None:
        """Replace what was told of a trial, and forget all that followed from the wrong result."""
        ledger = self.ledger
        wrong = self.told(number)
        assert ledger.log is not None and isinstance(ledger.incumbent, BestPoint)
        self._unsaved += 1
        stored = self.checkpoint()
        ledger.totals.not_finite += record.count_faults()[0] - wrong.count_faults()[0]
        ledger.log.append_all(
            replace(record, numbers=[number], replications=wrong.replications), wrong.engines[0]
        )
        records = relearn_log(ledger)
        stored.facts["trials"]["best_rank"] = LAST
        self._go_on_from(stored)
        held: list[Any] = [island.snapshot.state.get("keys", ()) for island in self.driver.state.islands]
        held.append([point.keys for point in self.driver.state.archive.points])
        if any(np.array_equal(keys, wrong.keys[0]) for rows in held for keys in rows):
            self._search.start_over([])
            self._search.offer(records)
        else:
            self._search.offer(record)
        self._time_gain(self.gained_at or time.time())

    def checkpoint(self) -> Checkpoint:
        """End the epoch, and return a checkpoint to continue from. The engines' pending proposals are abandoned."""
        search = self._search
        self._dispatcher.free_queued_replications()
        reports = self._reports + search.workers.abandon()
        if search.in_epoch:
            search.end_epoch(reports)
        else:
            search.coordinator.record(reports)
        search.coordinator.forget_running()
        search.coordinator.take_snapshots(search.workers.snapshots())
        facts, arrays = pack_state(self.driver.state)
        facts["trials"] = {
            "asked": self.asked,
            "delays": list(self._delays),
            "gained_at": self.gained_at,
            "best_rank": self._best_rank,
            "pending": [[number, *asked[1:]] for number, asked in self.pending.items()],
        }
        keys = np.array([asked.keys for asked in self.pending.values()])
        extras = self.driver.extras | {"pending": keys, "starts": np.array(self._starts)}
        return Checkpoint(facts, arrays | prefixed("extras", extras))

    def restart_from_checkpoint(self) -> None:
        """Restart from a checkpoint taken now, so that this search and a reopened copy of it behave the same."""
        self._go_on_from(self.checkpoint())
        self._unsaved = 0

    def _time_gain(self, now: float) -> None:
        incumbent = self.ledger.incumbent
        assert isinstance(incumbent, BestPoint)
        incumbent.refresh()
        if incumbent.rank < self._best_rank:
            self._best_rank = incumbent.rank
            self.gained_at = now

    def _give_out(self, number: int, now: float) -> None:
        assert self._caller.taken is not None
        call, self._on_result[number] = self._caller.taken
        self.pending[number] = Asked(
            call.keys[0].copy(), call.source, call.replications[0] if call.replications else 0, now
        )

    def _step(self) -> None:
        """Advance the search by one step: queue a start point, collect reports, or begin an epoch."""
        search = self._search
        if self._starts:
            search.request(Batch(self._starts.popleft()[None], START), migrates=True)
            self._dispatcher.deliver()
        elif search.in_epoch:
            reports = search.collect(0)
            self._reports += reports
            self._awaited -= {report.island for report in reports if report.ends_job}
            if not self._awaited:
                search.end_epoch(self._reports)
                self._reports = []
        elif not (search.coordinator.archive.points or search.coordinator.opening.is_over):
            # A model chooses its own first points.
            search.coordinator.refill_archive([Point(self._rng.random(self.problem.n_keys), math.inf)])
        elif search.coordinator.archive.best_cost == math.inf and search.coordinator.opening.is_over:
            # Until a point has a cost, any is as good a guess as another.
            search.request(Batch(self._rng.random((1, self.problem.n_keys)), START), migrates=True)
            self._dispatcher.deliver()
        else:
            search.between_epochs()
            self._awaited = {job.island for job in search.begin_epoch()}
        if search.failure:
            raise search.failure.as_error("An engine failed.")


def new_trials_ledger(problem: FunctionProblem) -> Ledger:
    """Return a ledger that keeps every trial, however soon it is told."""
    return new_ledger(problem, keep_trials=sys.maxsize)
