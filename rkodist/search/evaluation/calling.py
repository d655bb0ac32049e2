"""One call of the user's function. Every evaluation in every process goes through `call_function`."""

from __future__ import annotations

import math
import time
import traceback
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.search.evaluation.answers import BadCost, MissingCost, records_of
from rkodist.search.evaluation.records import Records, joined
from rkodist.search.problem import Problem, Walkable

# A function that takes one point at a time is called on successive rows for this long. Then the search gets a turn to
# save, show progress and stop.
SLICE_SECONDS = 1e-3


class Call(NamedTuple):
    """Rows of keys to evaluate."""

    keys: np.ndarray
    seeds: list[int] | None = None  # for a function that takes one
    # The rows after the first that costs no more than its entry may be left out.
    stop_at: list[float] | None = None
    repairs: bool = False  # the problem's walk is to repair each point first
    source: str = ""  # who proposed the rows
    replications: list[int] | None = None  # under noise


@dataclass(frozen=True)
class Failure:
    """An exception or a lost process, in a form that can travel between processes."""

    text: str  # the traceback, or how the process ended
    summary: str  # one line, for the record
    is_input_error: bool = False
    spoils_all_points: bool = False  # if true, no other point is worth trying
    keys: np.ndarray | None = None
    cause: BaseException | None = None  # only in the process in which it was raised

    @classmethod
    def of(cls, error: BaseException, keys: np.ndarray | None = None) -> Failure:
        """Return the failure for an error of the function on `keys`, or without keys, for an engine's error."""
        summary = f"{type(error).__name__}: {error}".removesuffix(": ")
        if isinstance(error, InputError if keys is None else BadCost):
            return cls(str(error), summary, True, not isinstance(error, MissingCost), keys)
        return cls("".join(traceback.format_exception(error)).rstrip(), summary, keys=keys, cause=error)

    @property
    def ends_program(self) -> bool:
        """Whether it is a Ctrl-C or an exit in this process."""
        return isinstance(self.cause, KeyboardInterrupt | SystemExit)

    def as_error(self, headline: str) -> InputError | RunError:
        return InputError(self.text) if self.is_input_error else RunError(f"{headline}\n{self.text}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Failure, (self.text, self.summary, self.is_input_error, self.spoils_all_points, self.keys)


class CallResult(NamedTuple):
    """The records of the first rows of a call, and the failure of the last of those, if it failed."""

    records: Records
    failure: Failure | None = None

    @classmethod
    def of_failure(cls, keys: np.ndarray, failure: Failure, seconds: float) -> CallResult:
        """Return the result of a call that failed as a whole."""
        return cls(Records.of_failure(keys, failure.summary, seconds / len(keys)), failure)


def is_batched(problem: Problem) -> bool:
    return getattr(problem, "batched", True)


def call_function(problem: Problem, call: Call) -> CallResult:
    """Evaluate the rows of a call: all of them, or at least the first where the function takes one at a time."""
    if not is_batched(problem):
        return _call_row_by_row(problem, call)
    keys = call.keys
    began = time.perf_counter()
    try:
        if call.repairs:
            keys, answer = _repaired(cast(Walkable, problem), keys)
        elif call.seeds is None:
            answer = problem.cost(keys.copy())  # the function may change its argument
        else:
            answer = problem.cost(keys.copy(), np.array(call.seeds))  # type: ignore[call-arg]
        return CallResult(records_of(answer, keys, True, (time.perf_counter() - began) / len(keys)))
    except BaseException as error:
        at_fault = keys[0] if len(keys) == 1 else keys
        return CallResult.of_failure(keys, Failure.of(error, at_fault.copy()), time.perf_counter() - began)


def _call_row_by_row(problem: Problem, call: Call) -> CallResult:
    """Call the function on one row at a time, until the time slice ends or a row reaches its `stop_at`.

    The call also ends with the first error, and with the first answer that is not a plain float.
    """
    keys, seeds, stop_at = call[:3]
    costs: list[float] = []
    seconds: list[float] = []
    last = None
    began = time.perf_counter()
    deadline = began + SLICE_SECONDS
    for row, point in enumerate(keys):
        try:
            answer = problem.cost(point.copy()) if seeds is None else problem.cost(point.copy(), seeds[row])  # type: ignore[call-arg]
            now = time.perf_counter()
            if not isinstance(answer, float):
                last = CallResult(records_of(answer, keys[row : row + 1], False, now - began))
                break
        except BaseException as error:
            failure = Failure.of(error, point.copy())
            last = CallResult.of_failure(keys[row : row + 1], failure, time.perf_counter() - began)
            break
        costs.append(answer)
        seconds.append(now - began)
        began = now
        if now >= deadline or (stop_at and -math.inf < answer <= stop_at[row]):
            break
    if last and not costs:
        return last
    records = Records.of(keys[: len(costs)], np.array(costs))
    records.seconds = seconds
    return CallResult(joined([records, last.records]), last.failure) if last else CallResult(records)


def _repaired(problem: Walkable, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and their costs after a walk of no moves."""
    rng = np.random.default_rng(0)
    memory: dict[str, np.ndarray] = {}
    walks = [problem.walk(row.copy(), 0, 0.0, rng, None, memory) for row in keys]
    return np.array([walk[0] for walk in walks]), np.array([walk[1] for walk in walks], float)
