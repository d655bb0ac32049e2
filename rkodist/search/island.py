"""An island is an engine and its population. It does not know where it runs."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rkodist.errors import InputError
from rkodist.search.context import Allowance, Context, CostRaised, OutOfBudget
from rkodist.search.engines.protocol import Engine
from rkodist.search.interrupts import never
from rkodist.search.problem import Arrays, Point, Problem


@dataclass
class Island:
    """The coordinator's record of an island. An empty `state` means that it starts afresh."""

    engine: str
    state: Arrays = field(default_factory=dict)
    memory: Arrays = field(default_factory=dict)
    cooling_from: float = 0.0  # where in the run it was last reheated, and how far
    start_heat: float = 1.0
    credit: float = 0.0
    idle_epochs: int = 0
    restarts: int = 0
    migrants: int = 0
    evaluations: int = 0
    seconds: float = 0.0
    host: str = ""

    @property
    def cost(self) -> float:
        return float(self.state["costs"].min()) if self.state else math.inf


@dataclass(frozen=True)
class Job:
    """One epoch of one island. Running it twice does no harm."""

    island: int
    engine: str
    state: Arrays
    memory: Arrays
    seed: tuple[int, ...]
    allowance: Allowance
    origin: list[Point]  # where an island without state starts
    free: np.ndarray | None = None


@dataclass(frozen=True)
class Failure:
    """An exception in a form that survives the trip between processes."""

    text: str
    is_input_error: bool = False
    keys: np.ndarray | None = None
    cause: BaseException | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Failure, (self.text, self.is_input_error, self.keys)


@dataclass(frozen=True)
class Outcome:
    island: int
    engine: str
    state: Arrays
    memory: Arrays
    best: Point
    evaluations: int
    not_finite: int
    errors: int
    seconds: float
    failure: Failure | None
    host: str = ""


def run_epoch(problem: Problem, engine: Engine, job: Job, interrupted: Callable[[], bool] = never) -> Outcome:
    state = _copy(job.state)
    rng = np.random.default_rng(job.seed)
    context = Context(problem, rng, job.allowance, _copy(job.memory), job.free, interrupted)

    def work() -> None:
        if not state:
            keys, costs = zip(*job.origin, strict=True)
            state.update(engine.start(context, np.array(keys), np.array(costs)))
        idle_steps = 0
        while not context.finished:
            before = context.evaluations
            engine.step(context, state)
            idle_steps = idle_steps + 1 if context.evaluations == before else 0
            if idle_steps > 1000:
                raise InputError(
                    f"The engine {engine.name!r} evaluates nothing. Its step has to use the context."
                )

    return outcome_of(work, context, job.island, job.engine, state)


def outcome_of(
    work: Callable[[], object], context: Context, island: int, engine: str, state: Arrays
) -> Outcome:
    """Do the work. Whatever goes wrong, what was found and counted up to then is kept."""
    failure = None
    try:
        work()
    except OutOfBudget:
        pass
    except InputError as error:
        failure = Failure(str(error), is_input_error=True)
    except CostRaised as raised:
        failure = Failure(_traceback(raised.__cause__), keys=raised.keys, cause=raised.__cause__)
    except Exception as error:
        failure = Failure(_traceback(error), cause=error)
    return Outcome(
        island, engine, state, context.memory, context.best, context.evaluations,
        context.not_finite, context.errors, context.seconds, failure,
    )  # fmt: skip


def _traceback(error: BaseException | None) -> str:
    return "".join(traceback.format_exception(error)).rstrip()


def _copy(arrays: Arrays) -> Arrays:
    return {name: np.array(array) for name, array in arrays.items()}
