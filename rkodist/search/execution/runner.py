"""A runner does an island's jobs: it asks the engine for points, has them evaluated, and tells the engine."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from queue import SimpleQueue

import numpy as np

from rkodist.errors import InputError
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.protocol import Engine, has_own_step
from rkodist.search.evaluation.calling import Failure
from rkodist.search.execution.allowance import Allowance, EvaluationFailed, OutOfBudget
from rkodist.search.execution.batch import Batch
from rkodist.search.execution.dispatcher import Dispatcher
from rkodist.search.execution.evaluator import POLL_SECONDS
from rkodist.search.execution.resampling import Resampler
from rkodist.search.island import Island
from rkodist.search.job import Job, Report
from rkodist.search.problem import has_several_objectives
from rkodist.search.ranges import confine

MOST_IDLE_STEPS = 1000
# An island that does not wait keeps its turn until it has given work to this share of the pool.
TURN_SHARE = 0.25
MOST_KNOWN_IN_A_ROW = 64  # proposals that need no evaluation, after which such an island gives up its turn
MOST_OUT_A_WORKER = 4  # pending rows per worker; any more are only waiting for solutions already pending

Step = Generator[Batch, None, None]


class IslandRunner:
    """Runs one island's engine: it asks for proposals, has them evaluated, and tells the engine their scores.

    With `shares_evaluator`, the island keeps all the evaluator's workers busy while it has the turn. Otherwise it has
    one call out at a time. A runner that `waits` ends a job once all its proposals have been told. One that does
    not ends it when the quota is used up, is told the rest as they come, and does the island's next jobs too.
    """

    def __init__(
        self,
        dispatcher: Dispatcher,
        engine: Engine,
        island: Island,
        job: Job,
        shares_evaluator: bool = False,
        waits: bool = True,
    ) -> None:
        self._dispatcher = dispatcher
        self._engine = engine
        self._island = island
        self._job = job
        self._shares_evaluator = shares_evaluator
        self._has_step = has_own_step(engine)
        self.waits = waits or self._has_step
        # true once the island has restarted; pending proposals are then only recorded
        self.is_retired = False
        self.rows_out = 0
        rows = dispatcher.evaluator.rows if shares_evaluator and not self._has_step else None
        self._allowance = Allowance(dispatcher, job.quota, island.memory, job.engine, self._width(), rows)
        rng = np.random.default_rng(job.seed)
        self._context = Context(dispatcher.problem, rng, self._allowance, island.memory, job.free)
        self._resampler: Resampler | None = None
        self._failure: Failure | None = None
        self._has_turn = False
        self._cost_before = math.inf
        self._migrants = 0
        self._idle_steps = 0

    @property
    def is_done(self) -> bool:
        """Whether the job can be reported."""
        return not self._has_turn and not (self.waits and self.rows_out and not self._failure)

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    @property
    def has_news(self) -> bool:
        return self._failure is not None or self._allowance.best.cost < math.inf

    def begin(self, job: Job) -> None:
        """Begin a job: restart the island or admit its migrants, and take the turn."""
        context = self._context
        island = self._island
        width = self._width()
        self._job = job
        self._has_turn = True
        quota = job.quota
        if self.waits and width > quota.evaluations:
            quota = replace(quota, evaluations=width)  # a smaller job would leave workers idle
        self._allowance.renew(quota)
        self._allowance.width = width
        context.horizon = quota.horizon
        try:
            if job.restart_from:
                keys, costs = zip(*job.restart_from, strict=True)
                island.state = {}
                island.state = dict(self._engine.start(context, np.array(keys), np.array(costs)))
            else:
                self._migrants = island.receive(job.team_point, job.migrants)
                self._cost_before = island.cost if self.waits else self._cost_before
        except BaseException as error:
            self._fail(Failure.of(error))
        replications = self._dispatcher.books.replications
        if replications and not has_several_objectives(self._dispatcher.problem):
            self._resampler = Resampler(replications, self._allowance, island)

    def ask(self) -> None:
        """Ask the engine for as many proposals as there is room for."""
        if self.waits:
            self._ask_within_width()
        else:
            self._ask_for_idle_workers()

    def end_turn(self) -> None:
        self._has_turn = False

    def report(self, ends_job: bool = True) -> Report:
        """Return a report of what was found since the last one. `ends_job` is false for late results."""
        job = self._job
        island = self._island
        allowance = self._allowance
        elites = island.elites(job.n_elites)
        # Under noise the leader has had its replications, and the job's best score may be one lucky evaluation.
        best = allowance.best
        if self._resampler:
            best = elites[0] if elites and not self.is_retired else best._replace(cost=math.inf)
        report = Report(
            job.island,
            job.engine,
            best,
            allowance.evaluations if ends_job else 0,
            allowance.seconds if ends_job else 0.0,
            elites,
            self._failure,
            has_moved=island.cost != self._cost_before,
            migrants=self._migrants,
            ends_job=ends_job,
            is_by_cost=job.quota.ranking.is_by_cost,
            claim=self._context.claim,
            width=allowance.width,
        )
        allowance.forget_best()
        self._failure = None
        if ends_job:
            self._cost_before = island.cost
            self._migrants = 0
        return report

    def _width(self) -> int:
        evaluator = self._dispatcher.evaluator
        return evaluator.size * evaluator.rows if self._shares_evaluator else 1

    def _ask_within_width(self) -> None:
        """Ask until `width` rows are pending. This ignores idle workers, so that the run is repeatable."""
        allowance = self._allowance
        window = 1 if self._has_step else allowance.width
        while self._has_turn and self.rows_out < window:
            if allowance.is_used_up:
                self._has_turn = False
            else:
                self._begin_step()

    def _ask_for_idle_workers(self) -> None:
        """Ask for proposals while workers are idle. End the turn if the quota is used up or the engine is stuck."""
        allowance = self._allowance
        dispatcher = self._dispatcher
        known_in_a_row = 0
        while self._has_turn:
            has_had_share = allowance.evaluations >= min(
                TURN_SHARE * allowance.width, allowance.quota.evaluations
            )
            is_stuck = known_in_a_row >= MOST_KNOWN_IN_A_ROW
            is_stuck |= (
                self.rows_out
                > MOST_OUT_A_WORKER * allowance.width + MOST_KNOWN_IN_A_ROW + dispatcher.rows_out
            )
            is_spent = not (dispatcher.can_send or dispatcher.rows_out)
            if allowance.is_at_limit or is_stuck or is_spent or (has_had_share and allowance.is_used_up):
                self._has_turn = False
            elif not dispatcher.wants_more:
                return
            else:
                sent = dispatcher.calls_sent
                self._begin_step()
                dispatcher.deliver()
                known_in_a_row = known_in_a_row + 1 if dispatcher.calls_sent == sent else 0

    def _begin_step(self) -> None:
        before = self._allowance.evaluations
        self._continue(self._own_step() if self._has_step else self._ask_and_tell())
        self._idle_steps = self._idle_steps + 1 if self._allowance.evaluations == before else 0
        if self._idle_steps > MOST_IDLE_STEPS:
            text = f"The engine {self._engine.name!r} evaluates nothing. Have it propose keys, or use the context."
            self._fail(Failure.of(InputError(text)))

    def _continue(self, step: Step) -> None:
        """Run a step up to its next batch, or to its end."""
        try:
            batch = next(step, None)
        except OutOfBudget:
            self._has_turn &= not self.waits
        except EvaluationFailed as error:
            self._fail(error.failure)
        except BaseException as error:
            self._fail(Failure.of(error))
        else:
            if batch is not None:
                batch.on_done = partial(self._on_done, step)
                self.rows_out += len(batch.keys)
                self._dispatcher.add(batch)

    def _on_done(self, step: Step, batch: Batch) -> None:
        self.rows_out -= len(batch.keys)
        self._continue(step)
        if self.waits:
            self._ask_within_width()

    def _fail(self, failure: Failure) -> None:
        self._failure = self._failure or failure
        self._has_turn = False

    def _ask_and_tell(self) -> Step:
        """Do what `Engine.step` does, but yield each batch, so that many proposals can be out at once."""
        context = self._context
        allowance = self._allowance
        resampler = self._resampler
        if resampler and resampler.is_leader_due:
            yield from resampler.replicate_leader()
            return
        state = self._island.state
        proposal: Proposal | None = self._engine.ask(context, state)
        while proposal is not None:
            if proposal.improve and context.polishes:
                keys, scores = context.improve(proposal.keys, proposal.moves)
            else:
                keys = confine(proposal.keys, allowance.quota.ranges)
                if self._shares_evaluator:
                    keys = keys.copy()  # the engine may change its array while the rows are out
                scores = yield from allowance.evaluate(keys, proposal.enough)
                if resampler and not self.is_retired:
                    scores = yield from resampler.replicate_challengers(keys, scores)
            if self.is_retired:
                return
            proposal = self._engine.tell(context, state, proposal, keys, scores)
            if proposal is not None:
                allowance.check_limits()

    def _own_step(self) -> Step:
        """Run one `step` of an engine that calls ``context.evaluate`` and waits for the answer."""
        work = partial(self._engine.step, self._context, self._island.state)
        if self._dispatcher.is_local:
            work()
        else:
            yield from _in_thread(work, self._allowance)


def _in_thread(work: Callable[[], None], allowance: Allowance) -> Step:
    """Run `work` in a thread, and yield each batch that it waits for. The two threads never run at the same time."""
    requests: SimpleQueue[Batch | BaseException | None] = SimpleQueue()
    answers: SimpleQueue[None] = SimpleQueue()

    def wait(batch: Batch) -> None:
        requests.put(batch)
        answers.get()

    def run() -> None:
        try:
            work()
        except BaseException as error:
            requests.put(error)
        else:
            requests.put(None)

    allowance.wait = wait
    threading.Thread(target=run, daemon=True).start()
    while isinstance(request := requests.get(), Batch):
        yield request
        answers.put(None)
    if request is not None:
        raise request


def run_job(dispatcher: Dispatcher, engine: Engine, island: Island, job: Job) -> Report:
    """Run one job to its end, and return its report. After a failure, that still holds what was found."""
    runner = IslandRunner(dispatcher, engine, island, job)
    runner.begin(job)
    runner.ask()
    dispatcher.deliver()
    while not runner.is_done:
        if dispatcher.books.stopped():
            dispatcher.abandon_all()
        else:
            dispatcher.poll(POLL_SECONDS)
        dispatcher.deliver()
    return runner.report()
