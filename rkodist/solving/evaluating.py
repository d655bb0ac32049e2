"""A solve against a black box: the pool, the budget of queries, and when the surrogate is fitted."""

import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, astuple
from functools import partial
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.launch import new_pool
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.surrogate.box import BlackBox
from rkodist.middlemile.surrogate.loading import locate
from rkodist.middlemile.surrogate.probing import Prober
from rkodist.middlemile.surrogate.queries import ANSWER_BYTES, Lanes, ServedEvaluator
from rkodist.middlemile.surrogate.surrogate import blend
from rkodist.search.problem import Arrays
from rkodist.search.state import ADVICE
from rkodist.solving.filenames import QUERIES
from rkodist.solving.options import Options
from rkodist.solving.run import Run
from rkodist.storage.files import write_json
from rkodist_cluster.connection import Connection
from rkodist_cluster.pool import DIGEST_BYTES, Usage
from rkodist_cluster.pool_member import QueryFailed

LEARNING_QUERIES, LEARNING_TIME = 0.85, 0.3  # of what is left of each
PLANS_KEPT_BACK = 4  # the last plan, its climb, and retries
INTERIM_TIME = 0.05  # the share of the time that goes to scoring plans on the way


class BlackBoxScorer:
    """A `Scorer` whose every figure comes from the black box."""

    is_known = False

    def __init__(self, box: BlackBox, options: Options) -> None:
        self._box, self._pool, self._options = box, box.pool, options
        self._n_stations = len(box.lanes.stations)
        self._last_queries = PLANS_KEPT_BACK * self._n_stations
        self._next_interim = 0.0

    def attach(self, run: Run) -> None:
        """Take up what the run has spent and learned, and have both saved with it."""
        self._run, pool = run, self._pool
        if "box/usage" in run.extras:
            pool.usage = Usage(*run.extras["box/usage"].tolist())
            keys, answers = run.extras["box/keys"], run.extras["box/answers"]
            pool.cache.update(zip(map(bytes, keys), map(bytes, answers), strict=True))
        if run.folder:
            # Written before each call, so that the cap also holds through a crash.
            ledger = run.folder.path / QUERIES
            with suppress(OSError, ValueError, TypeError):
                written = Usage(**json.loads(ledger.read_bytes()))
                if written.queries > pool.usage.queries:
                    pool.usage = written
            pool.before_call = lambda: write_json(ledger, asdict(pool.usage))
        pool.caller.is_too_late = lambda: run.seconds_left + run.kept_back <= 0 or run.interrupted()
        self._box.while_waiting = lambda: run.show("asking the evaluator")
        run.before_saving.append(self._store)
        run.facts_from.append(self._facts)

    def bound(self) -> float:
        """Nothing is known of the black box but that it covers at most all demand."""
        return math.inf

    def coverages(self, plans: list[Plan], interim: bool = False) -> list[tuple[float, ...] | None]:
        """All plans go to the pool at once, which merges the stations that they serve alike."""
        began, by_clock = time.monotonic(), self._options.budget.by_clock
        if interim and by_clock and began < self._next_interim:
            return [None] * len(plans)
        kept_back = self._last_queries if interim else 0
        asked = []
        for queries in map(self._box.plan_queries, plans):
            cost = self._pool.uncached(queries)
            affordable = cost == 0 or cost <= self._pool.queries_left - kept_back
            asked.append((queries, self._box.ask(queries)) if affordable else None)
        shares = [self._box.coverage(*each) if each else None for each in asked]
        pause = (time.monotonic() - began) / INTERIM_TIME
        if by_clock:
            # What is left has to last, so interim checks are spread over the remaining time.
            part = len(plans) * self._n_stations / max(1, self._pool.queries_left - kept_back)
            pause = max(pause, 2 * part * self._run.seconds_left)
        self._next_interim = time.monotonic() + pause
        return shares

    @property
    def closing_seconds(self) -> float:
        calls = math.ceil(self._n_stations / self._options.pool.batch_size / self._pool.size)
        return 2 * calls * self._pool.caller.slowest

    @property
    def is_spent(self) -> bool:
        return self._pool.queries_left < self._n_stations

    def learn(self, plan: Plan) -> Arrays | None:
        """A revision with a fitted surrogate, if this call can afford a far better one than there is."""
        run, network, lanes = self._run, self._box.network, self._box.lanes
        volumes = network.paths.volume / network.paths.volume.sum()
        prober = Prober(self._box, np.bincount(lanes.of_path, volumes), run.state.rng(ADVICE))
        spare = self._pool.queries_left - self._last_queries
        queries = min(prober.most_useful, LEARNING_QUERIES * spare)
        seconds = LEARNING_TIME * run.seconds_left if self._options.budget.by_clock else math.inf
        earlier_queries, earlier_seconds = run.extras.get("box/learned", np.zeros(2))
        if queries <= 2 * earlier_queries or seconds <= 2 * earlier_seconds:
            return None
        began = time.monotonic()
        curve = prober.order_curve(queries)
        curve = network.placed_by if curve is None else curve
        kept_back = self._last_queries + min(spare * (1 - LEARNING_QUERIES) / 2, queries)
        seconds -= time.monotonic() - began
        fits = prober.fit_stations(plan, curve, queries, kept_back, seconds, self._is_over)
        if run.interrupted():
            return None
        groups, trusted = blend(lanes, volumes, fits)
        run.extras["box/learned"] = np.array([max(1, prober.asked), time.monotonic() - began])
        run.extras["box/trusted"] = np.array(trusted)
        return {**vars(groups), "placed_by": curve}

    def _is_over(self) -> bool:
        self._run.show("learning the evaluator")
        self._run.save_if_due()
        return self._run.interrupted() or self._run.seconds_left <= 0

    def _store(self) -> None:
        run, usage, cached = self._run, self._pool.usage, self._pool.cached()
        run.extras["box/usage"] = np.array(astuple(usage))
        run.extras["box/keys"] = _byte_rows([key for key, _ in cached], DIGEST_BYTES)
        run.extras["box/answers"] = _byte_rows([answer for _, answer in cached], ANSWER_BYTES)

    def _facts(self) -> dict[str, Any]:
        usage, trusted = self._pool.usage, float(self._run.extras.get("box/trusted", 0.0))
        batches = {"mean_batch": usage.queries / max(1, usage.calls), "surrogate_share": trusted}
        return {"evaluator": asdict(usage) | batches}


def _byte_rows(rows: list[bytes], width: int) -> np.ndarray:
    return np.frombuffer(b"".join(rows), np.uint8).reshape(-1, width)


@contextmanager
def open_scorer(
    network: Network, options: Options, connection: Connection | None, give_up: Callable[[], bool]
) -> Iterator[BlackBoxScorer]:
    """Loads the evaluator in the pool, so that one that cannot be loaded fails before anything else."""
    lanes, evaluator, max_queries = Lanes.of(network), options.evaluator, options.max_queries or math.inf
    if max_queries < len(lanes.stations):
        raise InputError(
            f"--max-queries is {options.max_queries}, and scoring one plan takes {len(lanes.stations)}, one for "
            "each station. Allow at least that, and some hundreds a station to learn from."
        )
    if isinstance(evaluator, str):
        evaluator = locate(evaluator, options.evaluator_folder, ships=options.address is not None)
    name = getattr(evaluator, "__qualname__", None) or str(evaluator)
    build = partial(ServedEvaluator, evaluator, lanes)
    first_timeout = float(np.clip((options.budget.time_limit or math.inf) / 4, 5, 300))
    pool = new_pool(build, options.pool, connection, options.workers, max_queries, first_timeout)
    with closing(pool):
        try:
            pool.start(give_up)
        except QueryFailed as failure:
            raise InputError(f"The evaluator {name} cannot be loaded.\n{failure}") from None
        yield BlackBoxScorer(BlackBox(name, network, lanes, pool), options)
