"""The contract that every engine has to keep."""

import numpy as np

from rkodist.search.context import Context
from rkodist.search.engines.protocol import Engine, has_own_step
from rkodist.search.execution.dispatcher import Bookkeeping, Dispatcher
from rkodist.search.execution.evaluator import InProcess
from rkodist.search.execution.runner import run_job
from rkodist.search.island import Island
from rkodist.search.job import Job, Quota
from rkodist.search.problem import Arrays, Point

LOWEST_AT = 0.3
PROPOSALS_OUT = 16
EVALUATIONS = 3000  # in which an engine has to get close to the bowl's lowest point


class _Bowl:
    """A quadratic test problem that counts its evaluations and notes keys outside [0, 1).

    Part of it has an infinite cost.
    """

    def __init__(self, n_keys: int) -> None:
        self.n_keys = n_keys
        self.asked = 0
        self.strayed = False
        self.start = Point(np.full(n_keys, 0.9), self.true_cost(np.full((1, n_keys), 0.9))[0])

    def true_cost(self, keys: np.ndarray) -> np.ndarray:
        return np.where(keys[:, 0] > 0.95, np.inf, ((keys - LOWEST_AT) ** 2).sum(axis=1))

    def cost(self, keys: np.ndarray) -> np.ndarray:
        self.asked += len(keys)
        self.strayed |= not ((keys >= 0) & (keys < 1)).all()
        return self.true_cost(keys)


def check_engine(engine: Engine) -> None:
    """Run the tests that the built-in engines pass.

    Parameters
    ----------
    engine
        An object with ``name`` and ``start``, and ``ask`` and ``tell`` or ``step``. See `rkodist.Engine`.

    Raises
    ------
    AssertionError
        Names the first rule that the engine breaks.
    """
    for n_keys in (1, 12):
        first = Island()
        _require(
            _epoch(engine, n_keys, first, EVALUATIONS) < 0.05 * n_keys,
            "finds a better point than its start on a bowl",
        )
        for island in Island(), first:
            one = island.copy()
            other = island.copy()
            for copy in one, other:
                _epoch(engine, n_keys, copy, EVALUATIONS // 6)
            same = all(np.array_equal(array, other.state[name]) for name, array in one.state.items())
            _require(same, "gives the same state from the same state and seed")

        cut_short = Island()
        for limit in (1, 2, 7, 40):
            _epoch(engine, n_keys, cut_short, limit)

        first.receive(None, [Point(np.full(n_keys, LOWEST_AT), 0.0)])
        _epoch(engine, n_keys, first, EVALUATIONS // 6)
        _require(first.cost < 1e-3, "keeps a migrant")
        if not has_own_step(engine):
            _tell_out_of_order(engine, n_keys)


def _epoch(engine: Engine, n_keys: int, island: Island, evaluations: int) -> float:
    """Run the engine for one epoch on a bowl, check its state, and return the best cost that it found."""
    bowl = _Bowl(n_keys)
    heat = (0.0 if island.state else 1.0, 0.0)
    quota = Quota(evaluations, evaluation_limit=evaluations, heat=heat, horizon=EVALUATIONS)
    job = Job(0, engine.name, (1, evaluations), quota, [] if island.state else [bowl.start], [])
    report = run_job(Dispatcher(InProcess(bowl), bowl, Bookkeeping()), engine, island, job)
    if report.failure:
        _require(False, f"runs without an error\n{report.failure.text}")
    _require(report.evaluations == bowl.asked <= evaluations, "evaluates only through the context")
    _check_state(bowl, island.state)
    return report.best.cost


def _tell_out_of_order(engine: Engine, n_keys: int) -> None:
    """Check that the engine improves when it is told costs late, out of order or never."""
    bowl = _Bowl(n_keys)
    rng = np.random.default_rng(0)
    context = Context(bowl, rng, Quota(evaluations=1, horizon=EVALUATIONS))
    state = engine.start(context, bowl.start.keys[None], np.array([bowl.start.cost]))
    out = [engine.ask(context, state) for _ in range(PROPOSALS_OUT)]
    while bowl.asked < EVALUATIONS:
        proposal = out.pop(rng.integers(len(out)))
        follow_up = None
        if rng.random() < 0.95:  # the others are never told
            follow_up = engine.tell(context, state, proposal, proposal.keys, context.evaluate(proposal.keys))
        out.append(follow_up or engine.ask(context, state))
    _check_state(bowl, state)
    _require(
        state["costs"].min() < 0.05 * n_keys, "improves when it is told costs late, out of order or never"
    )


def _check_state(bowl: _Bowl, arrays: Arrays) -> None:
    _require(not bowl.strayed, "keeps every key in [0, 1)")
    plain = all(isinstance(array, np.ndarray) and not array.dtype.hasobject for array in arrays.values())
    _require(plain and {"keys", "costs"} <= arrays.keys(), "has a state of plain arrays, with keys and costs")
    _require(
        arrays["keys"].shape == (*arrays["costs"].shape, bowl.n_keys), "has one cost for each row of keys"
    )
    known = np.isfinite(arrays["costs"])
    true_costs = bowl.true_cost(arrays["keys"][known])
    _require(np.array_equal(true_costs, arrays["costs"][known]), "keeps its costs true")


def _require(holds: bool | np.bool_, rule: str) -> None:
    if not holds:
        raise AssertionError(f"The engine breaks this rule: it {rule}.")
