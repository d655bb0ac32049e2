"""The dispatcher, through which every batch of points is evaluated and recorded."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from rkodist.errors import InputError
from rkodist.search.evaluation.calling import Call, CallResult, Failure, is_batched
from rkodist.search.evaluation.observations import Observations
from rkodist.search.evaluation.records import Records
from rkodist.search.evaluation.replications import Replications
from rkodist.search.evaluation.seeds import seed_of
from rkodist.search.evaluation.seen import Seen, answers_of
from rkodist.search.execution.batch import Batch, Rows, as_index
from rkodist.search.execution.evaluator import POLL_SECONDS, Evaluator, InProcess
from rkodist.search.interrupts import never
from rkodist.search.problem import Problem

RULED_OUT = (math.inf, None)
MOST_RULED_OUT = 20_000  # consecutive points; they use no budget, so without this a run might never end
TOO_TIGHT = (
    f"cheap_constraints ruled out {MOST_RULED_OUT:,} points in a row. Loosen them, or give them as constraints, "
    "which lets the search cross infeasible ground."
)


@dataclass(frozen=True)
class Bookkeeping:
    """The parts of a run that a dispatcher uses. The defaults record nothing, and set no limit."""

    # Gets the source of each call, its records, and how many evaluations they took. It leads to `Ledger.record`.
    record: Callable[[str, Records, int], None] = lambda *_: None
    evaluations_left: Callable[[], float] = lambda: math.inf
    stopped: Callable[[], bool] = never  # for any reason
    interrupted: Callable[[], bool] = never  # by a signal
    seed: int = 0
    seen: Seen | None = None
    replications: Replications | None = None
    observations: Observations | None = None


class Dispatcher:
    """Cuts batches into calls for an evaluator, records the results, and gives each batch back once it is whole.

    A solution that is known or on its way is not sent again. A call that fails is halved until the row at
    fault is alone. With `in_order`, batches come back in the order in which they were added, which
    makes a run repeatable however long each call takes.
    """

    def __init__(
        self, evaluator: Evaluator, problem: Problem, books: Bookkeeping, in_order: bool = False
    ) -> None:
        self.evaluator = evaluator
        self.problem = problem
        self.books = books
        self.is_local = isinstance(evaluator, InProcess)
        self.is_batched = is_batched(problem)
        self.rows_out = 0
        self.calls_sent = 0
        self._takes_seed = getattr(problem, "takes_seed", False)
        self.cheap_violations = getattr(problem, "cheap_violations", None)
        self._ruled_out_in_a_row = 0
        self._in_order = in_order
        self._queue: deque[tuple[Batch, Rows]] = deque()
        self._open: dict[Batch, None] = {}  # those that have not been given back, oldest first
        self._finished: deque[Batch] = deque()
        self._is_sending = False

    @property
    def at_work(self) -> bool:
        return bool(self._open or self.rows_out)

    @property
    def has_open_batches(self) -> bool:
        return bool(self._open)

    @property
    def queued_rows(self) -> int:
        return sum(len(rows) for _, rows in self._queue)

    @property
    def can_send(self) -> bool:
        """Whether the budget and the space leave anything to evaluate."""
        seen = self.books.seen
        return self.books.evaluations_left() > self.rows_out and not (seen and seen.is_all_out)

    @property
    def wants_more(self) -> bool:
        return not self._queue and self.evaluator.has_idle and self.can_send

    def pending_keys(self) -> np.ndarray:
        """Return the rows of the batches that have not been given back."""
        return np.concatenate([np.empty((0, self.problem.n_keys)), *(batch.keys for batch in self._open)])

    def add(self, batch: Batch) -> None:
        """Take a batch of at least one row, and send what the evaluator has room for."""
        seen = self.books.seen
        replications = self.books.replications
        size = self.evaluator.rows
        count = len(batch.keys)
        if not self.is_batched and (replications or (seen and seen.is_active) or self.cheap_violations):
            size = 1  # the index has to see each result before the next row is chosen
        if count <= size or batch.stop_at is not None:
            count = min(count, size)
            self._queue.append((batch, range(count)))
            batch.open_calls = 1
        else:
            self._queue.extend(
                (batch, range(first, min(count, first + size))) for first in range(0, count, size)
            )
            batch.open_calls = math.ceil(count / size)
        if replications and batch.is_recorded:
            batch.samples = replications.samples_of(batch.keys[:count])
            batch.replications = batch.replications or list(map(replications.next_replication, batch.samples))
            for sample, replication in zip(batch.samples, batch.replications, strict=False):
                replications.mark_asked(sample, replication)
        self._open[batch] = None
        self.send()

    def send(self) -> None:
        """Give the evaluator calls from the queue while it has room."""
        if self._is_sending:
            return  # a call in this process has ended within the loop below
        self._is_sending = True
        try:
            while self._queue and (self.evaluator.has_idle or self._queue[0][0].is_dropped):
                self._send(*self._queue.popleft())
        finally:
            self._is_sending = False

    def poll(self, seconds: float) -> None:
        self.evaluator.poll(seconds)
        self.send()

    def deliver(self) -> None:
        """Call `on_done` for each finished batch, including those that finish meanwhile."""
        while self._finished:
            batch = next(iter(self._open)) if self._in_order else self._finished[0]
            if not batch.is_finished:
                return
            self._release(batch)
            if batch.on_done:
                batch.on_done(batch)

    def wait(self, batch: Batch, gives_up: Callable[[], bool] | None = None) -> None:
        """Add a batch, and block until it is finished or abandoned. An abandoned batch keeps its answers so far."""
        self.add(batch)
        while not batch.is_finished:
            if (gives_up or self.books.stopped)():
                self._abandon(batch)
            else:
                self.poll(POLL_SECONDS)
        self._release(batch)

    def drop_queue(self) -> None:
        """Drop the queued rows of all open batches, and halve no more of their failed calls."""
        for batch in self._open:
            batch.spare = 0
        for batch, _ in self._queue:
            batch.is_dropped = True
        self.send()

    def free_queued_replications(self) -> None:
        """Free the numbers of the queued replications for reuse, since they will never be logged."""
        for batch, rows in self._queue:
            if batch.samples and batch.replications:
                for row in rows:
                    sample = batch.samples[row]
                    sample.asked = min(sample.asked, batch.replications[row])

    def abandon_all(self) -> None:
        """Finish every open batch with the answers that it has so far."""
        for batch in list(self._open):
            self._abandon(batch)
        self.send()

    def _send(self, batch: Batch, rows: Rows) -> None:
        books = self.books
        batch.is_dropped = batch.is_dropped or (batch.evaluations > 0 and books.stopped())
        digests = None
        if batch.is_dropped:
            rows = []
        elif books.seen and books.seen.is_active and batch.is_recorded:
            rows, digests = self._without_known(books.seen, batch, rows)
        if rows and self.cheap_violations:
            rows, digests = self._without_ruled_out(batch, rows, digests)
        if len(rows) > (affordable := books.evaluations_left() - self.rows_out):
            affordable = max(0, affordable)
            self._stop_awaiting(digests and digests[int(affordable) :])
            rows = rows[: int(affordable)]
            digests = digests and digests[: int(affordable)]
            batch.is_dropped = True
        if not rows:
            self._close_call(batch)
            return
        replications = batch.replications and [batch.replications[row] for row in rows]
        seeds = None
        if self._takes_seed:
            seeds = [seed_of(books.seed, number) for number in replications or [0] * len(rows)]
        stop_at = batch.stop_at and batch.stop_at[rows[0] :]
        self.rows_out += len(rows)
        self.calls_sent += 1
        call = Call(batch.keys[as_index(rows)], seeds, stop_at, batch.repairs, batch.source, replications)
        self.evaluator.submit(call, partial(self._on_result, batch, rows, digests))

    def _without_known(self, seen: Seen, batch: Batch, rows: Rows) -> tuple[list[int], list[bytes]]:
        """Answer rows from the cache, or let them wait for a pending call. Return the other rows and their digests."""
        new_rows = []
        new_digests = []
        for row, digest in zip(rows, seen.solutions.digests(batch.keys[as_index(rows)]), strict=True):
            if not batch.repeats_known and (answer := seen.recall(digest, batch.keys[row])):
                batch.take_answer(row, answer)
                batch.evaluations += 1
            elif not batch.repeats_known and seen.has_space and digest in seen.awaited:
                seen.awaited[digest].append((batch, [row]))
                batch.open_calls += 1
            else:
                seen.awaited.setdefault(digest, [])
                new_rows.append(row)
                new_digests.append(digest)
        return new_rows, new_digests

    def _without_ruled_out(
        self, batch: Batch, rows: Rows, digests: list[bytes] | None
    ) -> tuple[list[int], list[bytes] | None]:
        """Give an infinite cost to the rows that break the cheap constraints. Return the others and their digests."""
        assert self.cheap_violations is not None
        seen = self.books.seen
        is_kept = self.cheap_violations(batch.keys[as_index(rows)]) <= 0
        for place in np.flatnonzero(~is_kept):
            batch.take_answer(rows[place], RULED_OUT)
            batch.evaluations += 1
            if digests and seen:
                seen.store(digests[place], RULED_OUT)
                self._stop_awaiting([digests[place]])
        self._ruled_out_in_a_row = 0 if is_kept.any() else self._ruled_out_in_a_row + len(rows)
        if self._ruled_out_in_a_row > MOST_RULED_OUT and not (seen and seen.holds_whole_space):
            batch.failure = Failure.of(InputError(TOO_TIGHT))
        return list(compress(rows, is_kept)), digests and list(compress(digests, is_kept))

    def _on_result(self, batch: Batch, rows: Rows, digests: list[bytes] | None, result: CallResult) -> None:
        records, failure = result
        self.rows_out -= len(rows)
        if failure:
            self._on_failure(batch, rows, digests, records, failure)
        else:
            self._keep_first_rows(batch, rows, digests, records)
        if digests:
            self._stop_awaiting(digests)
        self._close_call(batch)

    def _on_failure(
        self, batch: Batch, rows: Rows, digests: list[bytes] | None, records: Records, failure: Failure
    ) -> None:
        if self.books.interrupted() and not failure.ends_program:
            # Ctrl-C also reaches the programs that the function has started, and their failure is no fault.
            self._abandon(batch)
            sound = records.take(range(0 if self.is_batched else len(records) - 1))
            self._keep(batch, rows[: len(sound)], digests, sound, len(sound))
            self._discard(batch, records, len(records) - len(sound))
        elif self.is_batched and len(rows) > 1:
            self._halve(batch, rows, records, failure)
        else:
            if self._is_fatal(failure):
                batch.failure = batch.failure or failure
                batch.is_dropped = True
            self._keep_first_rows(batch, rows, digests, records)

    def _keep_first_rows(
        self, batch: Batch, rows: Rows, digests: list[bytes] | None, records: Records
    ) -> None:
        """Keep the rows that a call evaluated, and send the others next unless the batch may end early."""
        count = len(records.costs)
        if count < len(rows):
            if batch.stop_at is None:
                self._send_next(batch, rows[count:])
            rows = rows[:count]
        self._keep(batch, rows, digests, records, count)

    def _keep(
        self, batch: Batch, rows: Rows, digests: list[bytes] | None, records: Records, spent: int
    ) -> None:
        """Give the records to their batch, to the index and to the run."""
        batch.evaluations += spent
        if rows:
            if batch.replications:
                records.replications = [batch.replications[row] for row in rows]
            if not batch.is_finished:
                batch.take_records(rows, records)
            if not self._in_order:
                self._add_replications(batch, rows, records)
            if digests and self.books.seen:
                for digest, answer in zip(digests, answers_of(records), strict=False):
                    self.books.seen.store(digest, answer)
        if batch.is_recorded:
            self.books.record(batch.source, records, spent)

    def _discard(self, batch: Batch, records: Records, spent: int) -> None:
        """Count evaluations that say nothing of their points, and keep none of their records."""
        self._keep(batch, [], None, records.take([]), spent)

    def _halve(self, batch: Batch, rows: Rows, records: Records, failure: Failure) -> None:
        """Try each half of a failed call. Without the budget for that, all its rows count as failed."""
        batch.halved = batch.halved or failure
        if batch.spare >= len(rows) and not (failure.spoils_all_points or failure.ends_program):
            batch.spare -= len(rows)
            self._send_next(batch, rows[len(rows) // 2 :])
            self._send_next(batch, rows[: len(rows) // 2])
            self._discard(batch, records, len(rows))
        else:
            # The cache gets no digests, since most of these points may be valid.
            self._keep(batch, rows, None, records, len(rows))

    def _is_fatal(self, failure: Failure) -> bool:
        is_tolerated = getattr(self.problem, "errors_are_infeasible", False)
        return failure.spoils_all_points or failure.ends_program or not is_tolerated

    def _send_next(self, batch: Batch, rows: Rows) -> None:
        batch.open_calls += 1
        self._queue.appendleft((batch, rows))

    def _stop_awaiting(self, digests: list[bytes] | None) -> None:
        """Requeue the rows that waited for these solutions. Each then finds a cached answer, or is evaluated."""
        if digests and self.books.seen:
            for digest in digests:
                self._queue.extendleft(reversed(self.books.seen.awaited.pop(digest, ())))

    def _close_call(self, batch: Batch) -> None:
        batch.open_calls -= 1
        if not batch.open_calls:
            self._finish(batch)

    def _abandon(self, batch: Batch) -> None:
        if not batch.is_finished:
            batch.is_dropped = True
            self._finish(batch)

    def _finish(self, batch: Batch) -> None:
        if batch.is_finished:
            return
        # A call that failed as a whole is still an error, even if each of its halves succeeded.
        if batch.halved and not batch.failure and self._is_fatal(batch.halved):
            batch.failure = batch.halved
        batch.is_finished = True
        self._finished.append(batch)

    def _release(self, batch: Batch) -> None:
        """Remove a finished batch and index its records. Under noise, replace its costs with its solutions' means."""
        del self._open[batch]
        self._finished.remove(batch)
        if self.books.observations and batch.is_recorded:
            for _, records in sorted(batch.results, key=lambda result: result[0][0]):
                self.books.observations.add(records)
        if batch.samples and (replications := self.books.replications):
            # The means depend on the order of their rows, so a repeatable run adds them only now.
            for rows, records in (
                sorted(batch.results, key=lambda result: result[0][0]) if self._in_order else ()
            ):
                self._add_replications(batch, rows, records)
            batch.costs, batch.excess = replications.estimates(batch.samples)

    def _add_replications(self, batch: Batch, rows: Rows, records: Records) -> None:
        if batch.samples and self.books.replications:
            self.books.replications.add(records, [batch.samples[row] for row in rows])
