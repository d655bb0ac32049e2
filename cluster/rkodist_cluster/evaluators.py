"""Single calls of a cost function in worker processes, which may hang or die without harm to the run."""

from __future__ import annotations

import math
import statistics
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rkodist.search.evaluation.calling import Call, CallResult, Failure
from rkodist.search.execution.evaluator import OnResult
from rkodist.search.usage import Usage
from rkodist_cluster.pool.process_pool import ProcessPool, Reply
from rkodist_cluster.retries import TIMEOUT_TO_SLOWEST, CallRules
from rkodist_cluster.served_function import arguments_of, result_of

# The user is warned of a hang once a call has run this much longer than ten times the slowest call.
SUSPECT_SECONDS = 60.0
# How many recent calls `seconds_per_row` averages.
TIMED_CALLS = 64


class _Part(NamedTuple):
    """A call as the search submitted it."""

    request: Call
    on_result: OnResult


@dataclass(eq=False, slots=True)
class _Call:
    """A call as it goes to one worker: one submitted part, or several that have been batched."""

    parts: list[_Part]
    rows: int
    due: float  # by the monotonic clock
    attempt: int = 0

    def request(self) -> Call:
        first = self.parts[0].request
        if len(self.parts) == 1:
            return first
        keys = np.concatenate([part.request.keys for part in self.parts])
        seeds = [seed for part in self.parts for seed in part.request.seeds or ()]
        return Call(keys, seeds or None)


class PoolEvaluator:
    """The `Evaluator` that runs calls of the cost function in a process pool.

    A call has at most `rows` rows. A smaller call waits up to `wait` seconds to be batched with further ones, but only
    while another call is running whose result may lead to more.
    """

    def __init__(
        self, pool: ProcessPool, rules: CallRules, rows: int, note: Callable[[str], None], wait: float = 0.0
    ) -> None:
        self.rows = rows
        self.losses = 0
        self._pool = pool
        self._rules = rules
        self._note = note
        self._wait = wait
        self._gathering: _Call | None = None
        self._waiting: list[_Call] = []  # for a worker, or for the pause before a retry
        self._running: dict[_Call, float] = {}  # with their start times, oldest first
        self._row_seconds: deque[float] = deque(maxlen=TIMED_CALLS)
        self._slowest = 0.0
        self._has_warned = False

    @property
    def size(self) -> int:
        return self._pool.size

    @property
    def has_idle(self) -> bool:
        return len(self._pool.idle) > len(self._waiting)

    @property
    def seconds_per_row(self) -> float | None:
        """The mean time of a row in the recent calls, less the slowest: a first call often waits for imports."""
        recent = sorted(self._row_seconds)
        return statistics.fmean(recent[:-1] or recent) if recent else None

    def submit(self, call: Call, on_result: OnResult) -> None:
        """Add a call to the current batch, and send the batch if it is full. `on_result` runs in a later `poll`."""
        rows = len(call.keys)
        if self._gathering and self._gathering.rows + rows > self.rows:
            self._end_gathering()
        gathering = self._gathering = self._gathering or _Call([], 0, time.monotonic() + self._wait)
        gathering.parts.append(_Part(call, on_result))
        gathering.rows += rows
        if gathering.rows >= self.rows or not self._wait:
            self._end_gathering()

    def poll(self, seconds: float) -> None:
        """Wait up to `seconds` for results, run their callbacks, and send the calls that are due."""
        if self._gathering and (self._gathering.due <= time.monotonic() or (seconds and not self._running)):
            self._end_gathering()
        self._pool.poll(min(seconds, self._seconds_to_next_call()))
        self._send_waiting()
        self._warn_of_hang()

    def usage(self) -> Usage:
        return self._pool.usage()

    def _end_gathering(self) -> None:
        assert self._gathering is not None
        self._gathering.due = 0.0
        self._waiting.append(self._gathering)
        self._gathering = None
        self._send_waiting()

    def _seconds_to_next_call(self) -> float:
        times = [call.due for call in (self._gathering, *self._waiting) if call and self._pool.idle]
        return max(0.0, min(times, default=math.inf) - time.monotonic())

    def _send_waiting(self) -> None:
        now = time.monotonic()
        for call in [call for call in self._waiting if call.due <= now]:
            if (worker := next(iter(self._pool.idle), None)) is None:
                return
            self._waiting.remove(call)
            self._running[call] = now
            timeout = self._rules.timeout_for(call.attempt, self._slowest)
            request = call.request()
            on_reply = partial(self._on_reply, call, request)
            self._pool.submit(worker, "evaluate", arguments_of(request), on_reply, timeout)

    def _on_reply(self, call: _Call, request: Call, reply: Reply) -> None:
        del self._running[call]
        if reply.lost:
            self._note_loss(reply)
        else:
            self._slowest = max(self._slowest, reply.seconds)
            self._row_seconds.append(reply.seconds / call.rows)
        result = result_of(request, reply.value) if reply.error is None else None
        if len(call.parts) > 1:
            self._hand_out(call, result)
        elif reply.lost and (due := self._rules.retry_time(call.attempt, reply)) is not None:
            self._waiting.append(_Call(call.parts, call.rows, due, call.attempt + 1))
        else:
            call.parts[0].on_result(result or _failed(request, reply, self._rules.describe(reply)))

    def _hand_out(self, call: _Call, result: CallResult | None) -> None:
        """Give each part of a gathered call its rows. If the call failed, send each again on its own."""
        if result is None or result.failure:
            self._wait = 0.0  # stop batching: these repeats are not counted, so they must stay few
            self._waiting += [_Call([part], len(part.request.keys), 0.0) for part in call.parts]
            return
        end = 0
        for request, on_result in call.parts:
            start = end
            end += len(request.keys)
            on_result(CallResult(result.records.take(range(start, end))))

    def _note_loss(self, reply: Reply) -> None:
        if not self.losses:
            cause = self._rules.describe(reply)
            self._note(f"An evaluation was lost. {cause} The worker is replaced, as any further one will be.")
        self.losses += 1

    def _warn_of_hang(self) -> None:
        if self._has_warned or self._rules.timeout or not (self._running and self._slowest):
            return
        seconds = time.monotonic() - next(iter(self._running.values()))
        if seconds > SUSPECT_SECONDS + TIMEOUT_TO_SLOWEST * self._slowest:
            self._has_warned = True
            self._note(
                f"An evaluation has run for {seconds:.0f} s, and the slowest that ended took {self._slowest:.3g} s. "
                "If the function can hang, give a timeout."
            )


def _failed(call: Call, reply: Reply, text: str) -> CallResult:
    """Return the result of a call that did not come back from its process."""
    keys = call.keys
    summary = ("Timeout: " if reply.timed_out else "Crash: ") + text.splitlines()[-1]
    failure = Failure(text, summary, keys=keys[0].copy() if len(keys) == 1 else keys.copy())
    return CallResult.of_failure(keys, failure, reply.seconds)
