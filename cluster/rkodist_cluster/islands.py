"""Workers on Ray: an actor for each, replaced when it dies or hangs."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rkodist.errors import RunError
from rkodist.search.engines.protocol import Engine
from rkodist.search.interrupts import never
from rkodist.search.island import Job, Outcome
from rkodist.search.problem import Arrays, Problem
from rkodist.search.workers import ThisProcess
from rkodist_cluster.connection import Connection
from rkodist_cluster.island_actor import IslandActor
from rkodist_cluster.serialization import pack

CENSUS_SECONDS = 2.0
START_PATIENCE = 30.0
LEAST_PATIENCE, FIRST_JOB_PATIENCE, NO_WORKER_PATIENCE = 5.0, 600.0, 600.0
MOST_LOSSES = 4  # of one island in a row


@dataclass(eq=False)
class _Seat:
    actor: Any
    call: Any  # the answer that is awaited, or None
    job: Job | None = None
    deadline: float = math.inf
    revision: int = 0

    @property
    def is_loading(self) -> bool:
        return self.call is not None and self.job is None


class RayWorkers:
    """Under the clock, this process does the work until the first actor is ready.

    `wanted` is None for every CPU of the cluster, those that join later included.
    """

    def __init__(
        self,
        problem: Problem,
        engines: dict[str, Engine],
        connection: Connection,
        wanted: int | None,
        by_clock: bool,
        interrupted: Callable[[], bool] = never,
    ) -> None:
        self.rebuilt = 0
        self._connection, self._wanted, self._interrupted = connection, wanted, interrupted
        self._packed = pack((problem, engines), with_code=connection.address is not None)
        self._stand_in = ThisProcess(problem, engines, interrupted)
        self._standing_in = True
        self._start_patience = 0.0 if by_clock else START_PATIENCE
        self._cpus, self._next_census = 1, 0.0
        self._shared: Any = None
        self._seats: list[_Seat] = []
        self._queue: deque[Job] = deque()
        self._outcomes: list[Outcome] = []
        self._revision: tuple[int, Arrays] = 0, {}
        self._losses: Counter[int] = Counter()
        self._longest_job = 0.0
        self._last_sign_of_life = time.monotonic()

    def planned(self) -> int:
        self._tend(0)
        return self._wanted or self._cpus

    def count(self) -> int:
        deadline, self._start_patience = time.monotonic() + self._start_patience, 0.0
        self._tend(0)
        while self._standing_in and time.monotonic() < deadline and not self._interrupted():
            self._tend(0.05)
        return max(1, sum(not seat.is_loading for seat in self._seats))

    def at_work(self) -> bool:
        return bool(self._outcomes or self._queue) or any(seat.job for seat in self._seats)

    def revise(self, revision: Arrays) -> None:
        self._revision = self._revision[0] + 1, revision
        self._stand_in.revise(revision)

    def submit(self, job: Job) -> None:
        if self._standing_in:
            self._stand_in.submit(job)
            self._outcomes += self._stand_in.collect(0)
        else:
            self._queue.append(job)
            self._dispatch()

    def collect(self, seconds: float) -> list[Outcome]:
        if not self._outcomes:
            self._tend(seconds)
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def close(self) -> None:
        for seat in list(self._seats):
            self._dismiss(seat)

    def _tend(self, seconds: float) -> None:
        """Take in answers, waiting at most `seconds` for the first, and keep the seats filled."""
        if not self._connection.is_up(seconds):
            return
        import ray

        self._fill_seats()
        awaited = {seat.call: seat for seat in self._seats if seat.call is not None}
        if not awaited:
            return
        ray.wait(list(awaited), timeout=seconds, fetch_local=False)
        for call in ray.wait(list(awaited), num_returns=len(awaited), timeout=0)[0]:
            self._hear(awaited[call])
        now = time.monotonic()
        for seat in [seat for seat in self._seats if seat.job and now > seat.deadline]:
            self._lose(seat, "did not answer")
        self._dispatch()
        if not self._queue or any(seat.job for seat in self._seats):
            self._last_sign_of_life = now
        elif now - self._last_sign_of_life > NO_WORKER_PATIENCE:
            raise RunError("Ray has had no worker for ten minutes. Check the cluster, then resume the run.")

    def _fill_seats(self) -> None:
        import ray

        if self._wanted is None and time.monotonic() > self._next_census:
            self._cpus = max(1, int(ray.cluster_resources().get("CPU", 1)))
            self._next_census = time.monotonic() + CENSUS_SECONDS
        while len(self._seats) < (self._wanted or self._cpus):
            self._shared = self._shared or ray.put(self._packed)
            actor = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(IslandActor).remote()
            self._seats.append(_Seat(actor, actor.load.remote(self._shared)))  # type: ignore[attr-defined]

    def _dispatch(self) -> None:
        number, revision = self._revision
        for seat in self._seats:
            if self._queue and seat.call is None:
                seat.job = job = self._queue.popleft()
                seat.call = seat.actor.run.remote(job, revision if seat.revision != number else None)
                seat.revision, seat.deadline = number, time.monotonic() + self._patience(job)

    def _patience(self, job: Job) -> float:
        allowance = job.allowance
        if allowance.seconds < math.inf:
            expected = max(allowance.seconds, self._longest_job) + 10 / max(allowance.pace, 1e-6)
            return (LEAST_PATIENCE + 5 * expected) * 2 ** self._losses[job.island]
        usual = 6 * LEAST_PATIENCE + 20 * self._longest_job if self._longest_job else FIRST_JOB_PATIENCE
        return usual * 4 ** self._losses[job.island]

    def _hear(self, seat: _Seat) -> None:
        import ray

        try:
            outcome = ray.get(seat.call, timeout=LEAST_PATIENCE)
        except ray.exceptions.RayTaskError as error:
            raise RunError(
                f"A worker could not load the problem. Install on every host what it imports.\n{error}"
            ) from None
        except ray.exceptions.RayError:
            self._lose(seat, "died")
            return
        if seat.job:
            self._outcomes.append(outcome)
            self._longest_job = max(self._longest_job, outcome.seconds)
            del self._losses[seat.job.island]
        seat.call = seat.job = None
        self._standing_in = False

    def _lose(self, seat: _Seat, cause: str) -> None:
        self._dismiss(seat)
        if seat.job is None:
            return
        self.rebuilt += 1
        self._connection.note_loss()
        # Idle actors may have gone with the same host, and each would cost the island another loss.
        for other in self._seats:
            if other.call is None:
                other.call = other.actor.ping.remote()
        self._losses[seat.job.island] += 1
        if self._losses[seat.job.island] >= MOST_LOSSES:
            raise RunError(
                f"The worker of island {seat.job.island} {cause} {MOST_LOSSES} times in a row. Look for a crash, "
                "an endless loop or a lack of memory. One worker runs in this process, and shows more."
            )
        self._queue.appendleft(seat.job)

    def _dismiss(self, seat: _Seat) -> None:
        import ray

        self._seats.remove(seat)
        ray.kill(seat.actor)
