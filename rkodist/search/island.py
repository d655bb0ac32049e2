"""An island is a population that one engine works on. It lives in a worker, and does not know which."""

from __future__ import annotations

import math
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.search.answers import BadCost
from rkodist.search.archive import are_near_duplicates
from rkodist.search.context import LONGEST_STEP_SECONDS, Context
from rkodist.search.engines.protocol import Engine
from rkodist.search.evaluation import CostRaised, OutOfBudget, Quota, RemoteError
from rkodist.search.interrupts import never
from rkodist.search.problem import Arrays, Outcome, Point, Problem
from rkodist.search.resampling import for_problem

MOST_IDLE_STEPS = 1000


@dataclass
class Island:
    state: Arrays = field(default_factory=dict)  # the engine's; empty until it has started
    memory: Arrays = field(default_factory=dict)  # outlasts restarts

    @property
    def cost(self) -> float:
        return float(self.state["costs"].min()) if self.state else math.inf

    def copy(self) -> Island:
        return Island(
            *({name: np.array(a) for name, a in part.items()} for part in (self.state, self.memory))
        )

    def elites(self, count: int) -> list[Point]:
        if not self.state:
            return []
        keys, costs = self.state["keys"], self.state["costs"]
        return [Point(keys[row].copy(), float(costs[row])) for row in costs.argsort(kind="stable")[:count]]

    def receive(self, team_point: Point | None, migrants: list[Point]) -> int:
        """Go on from the team's point, and admit the migrants. Returns how many of those were let in."""
        if not self.state:
            return 0
        if team_point:
            self._set_row(self.state["costs"].argmin(), team_point)
        return sum(map(self._admit, migrants))

    def _admit(self, migrant: Point) -> bool:
        """A migrant replaces its near-duplicate, or else the worst. So copies of one point never fill an island."""
        keys, costs = self.state["keys"], self.state["costs"]
        similar = np.flatnonzero(are_near_duplicates(migrant.keys, keys))
        row = similar[costs[similar].argmin()] if len(similar) else costs.argmax()
        if migrant.cost >= costs[row] or migrant.cost in costs:
            return False
        self._set_row(row, migrant)
        return True

    def _set_row(self, row: np.intp, point: Point) -> None:
        # An engine may have put a view of some other array into its state.
        keys, costs = np.array(self.state["keys"]), np.array(self.state["costs"])
        keys[row], costs[row] = point
        self.state.update(keys=keys, costs=costs)


class Job(NamedTuple):
    """One epoch of one island."""

    island: int
    engine: str
    seed: tuple[int, ...]
    quota: Quota
    restart_from: list[Point]  # empty where the island goes on
    migrants: list[Point]
    team_point: Point | None = None
    free: np.ndarray | None = None  # the keys that a member of a team may change
    n_elites: int = 1  # to report

    def delayed(self, seconds: float) -> Job:
        """For a job that has waited behind others, and so has less time left."""
        return self._replace(quota=replace(self.quota, time_limit=self.quota.time_limit - seconds))


@dataclass(frozen=True)
class Failure:
    """An exception in a form that survives the trip between processes."""

    text: str
    is_input_error: bool = False
    keys: np.ndarray | None = None
    cause: BaseException | None = None

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        keys = error.keys if isinstance(error, CostRaised) else None
        cause = error if keys is None else error.__cause__
        is_input_error = isinstance(cause, InputError if keys is None else BadCost)
        if is_input_error or isinstance(cause, RemoteError):
            return cls(str(cause), is_input_error, keys)
        return cls("".join(traceback.format_exception(cause)).rstrip(), False, keys, cause)

    def as_error(self, headline: str) -> InputError | RunError:
        return InputError(self.text) if self.is_input_error else RunError(f"{headline}\n{self.text}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Failure, (self.text, self.is_input_error, self.keys)


class Report(NamedTuple):
    """What a job found and spent."""

    island: int
    engine: str
    best: Point
    evaluations: int
    not_finite: int
    errors: int
    seconds: float
    failure: Failure | None
    points: list[Point]  # the island's elites, best first; or the rows that `evaluate_rows` got to
    has_moved: bool = True  # whether the island's own best cost changed
    migrants: int = 0
    host: str = ""
    ends_job: bool = True  # false for costs that came in after their job was reported
    outcomes: Sequence[Outcome] = ()  # this and the next are those of the `Evaluator`
    ranks_by_violation: bool = False
    claim: float = 0.0  # this and the next are those of the `Context`
    width: int = 1

    @classmethod
    def of(
        cls, context: Context, island: int, engine: str, failure: Failure | None, points: list[Point]
    ) -> Report:
        counts = context.evaluations, context.not_finite, context.errors, context.seconds
        return cls(
            island,
            engine,
            context.best,
            *counts,
            failure,
            points,
            outcomes=context.outcomes,
            ranks_by_violation=context.ranks_by_violation,
            claim=context.claim,
            width=context.width,
        )

    def outcomes_by_row(self, keys: np.ndarray) -> dict[int, Outcome]:
        """For a report on these rows. Those that it did not get to are left out."""
        outcomes = self.outcomes or [Outcome(*point) for point in self.points]
        if not self.outcomes and len(outcomes) == len(keys):
            return dict(enumerate(outcomes))  # a walk may have repaired the keys
        waiting = defaultdict(list)
        for outcome in reversed(outcomes):
            waiting[outcome.keys.tobytes()].append(outcome)
        return {row: found.pop() for row, each in enumerate(keys) if (found := waiting[each.tobytes()])}


def run_epoch(
    problem: Problem,
    engine: Engine,
    island: Island,
    job: Job,
    interrupted: Callable[[], bool] = never,
    new_context: Callable[..., Context] = Context,
) -> Report:
    """Whatever goes wrong, what was found and counted until then is reported."""
    rng = np.random.default_rng(job.seed)
    context = new_context(problem, rng, job.quota, island.memory, job.free, interrupted)
    engine = for_problem(engine, problem)
    step = getattr(engine, "step", None) or partial(Engine.step, engine)
    failure, cost_before, migrants, idle_steps = None, math.inf, 0, 0
    try:
        cost_before, migrants = prepare(engine, island, job, context)
        while not context.finished:
            before = context.evaluations
            step(context, island.state)
            idle_steps = idle_steps + 1 if context.evaluations == before else 0
            if idle_steps > MOST_IDLE_STEPS:
                raise InputError(
                    f"The engine {engine.name!r} evaluates nothing. Its step has to use the context."
                )
    except OutOfBudget:
        pass
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        failure = Failure.of(error)
    report = Report.of(context, job.island, job.engine, failure, island.elites(job.n_elites))
    return report._replace(has_moved=island.cost != cost_before, migrants=migrants)


def prepare(engine: Engine, island: Island, job: Job, context: Context) -> tuple[float, int]:
    """Restart the island, or let its migrants in. Returns its cost before the epoch, and how many came in."""
    if not job.restart_from:
        migrants = island.receive(job.team_point, job.migrants)
        return island.cost, migrants
    keys, costs = zip(*job.restart_from, strict=True)
    island.state = {}
    island.state = dict(engine.start(context, np.array(keys), np.array(costs)))
    return math.inf, 0


def evaluate_rows(
    problem: Problem, keys: np.ndarray, quota: Quota, interrupted: Callable[[], bool] = never
) -> Report:
    """Evaluate points that come from no island. The first is evaluated however late it is."""
    unlimited = replace(quota, time_limit=math.inf)
    context = Context(problem, np.random.default_rng(0), unlimited, interrupted=interrupted)
    context.keeps_all_outcomes = True
    points: list[Point] = []
    failure, size = None, 1 if quota.time_limit < math.inf else len(keys)
    try:
        while len(points) < len(keys) and not (points and context.seconds >= quota.time_limit):
            began, rows = time.perf_counter(), keys[len(points) :]
            if context.can_walk:
                # A walk of no moves repairs the point.
                points.append(context.walk(rows[0], 0, 0.0))
                continue
            rows = rows[: size if getattr(problem, "batched", True) else 1]
            points += map(Point, rows, context.evaluate(rows).tolist())
            # Batches grow while they are quick, so that the time limit is checked often enough.
            size *= 2 if time.perf_counter() - began < LONGEST_STEP_SECONDS else 1
    except OutOfBudget:
        pass
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        failure = Failure.of(error)
    return Report.of(context, -1, "", failure, points)
