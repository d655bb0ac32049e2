"""The built-in engines, and how a user names them."""

import math
from collections.abc import Iterable

from rkodist.errors import InputError
from rkodist.search.engines import covariance, genetic
from rkodist.search.engines.annealing import Annealing
from rkodist.search.engines.covariance import CovarianceAdaptation
from rkodist.search.engines.genetic import Genetic
from rkodist.search.engines.iterated import IteratedSearch
from rkodist.search.engines.model.engine import ModelSearch
from rkodist.search.engines.moves import neighborhood
from rkodist.search.engines.protocol import Engine, has_own_step
from rkodist.search.engines.relinking import Relinking
from rkodist.search.engines.swarm import Swarm
from rkodist.search.problem import NUMERIC, Problem, has_own_moves

BUILT_IN: dict[str, type] = {
    engine.name: engine
    for engine in (Annealing, Genetic, Swarm, IteratedSearch, Relinking, CovarianceAdaptation, ModelSearch)
}
GENETIC_EVALUATIONS_PER_KEY = 500  # with fewer, a population has no time to pay off
MOST_MODELLED_KEYS = 30  # with more keys, proposals are too slow and the model needs too many points
# With more evaluations, the others catch up with the model's head start, and it would only cost time.
MODEL_EVALUATIONS_PER_KEY = 1000
MOST_MODEL_EVALUATIONS = 10_000


def default_engines(
    problem: Problem, max_evaluations: int | None = None, may_model: bool = False
) -> list[str]:
    """Return the names of the default engines: those that win on some problem of this kind with this budget.

    The model engine is considered only if `may_model` is true.
    """
    is_few = (max_evaluations or 0) <= min(MODEL_EVALUATIONS_PER_KEY * problem.n_keys, MOST_MODEL_EVALUATIONS)
    suits_model = problem.n_keys <= MOST_MODELLED_KEYS and not has_own_moves(problem)
    variables = getattr(problem, "variables", ())
    has_numbers = not variables or any(variable.kind in NUMERIC for variable in variables)
    is_wanted = {
        "sa": True,
        "cma": has_numbers and not hasattr(problem, "walk"),
        "brkga": (max_evaluations or math.inf) >= GENETIC_EVALUATIONS_PER_KEY * problem.n_keys
        or hasattr(problem, "local_search"),
        "model": may_model and is_few and suits_model and not getattr(problem, "is_noisy", False),
    }
    return [name for name in is_wanted if is_wanted[name]]


def warm_up() -> None:
    """Load the engines' kernels, or compile them."""
    neighborhood.warm_up()
    covariance.warm_up()
    genetic.warm_up()


def choose_engines(wanted: str | Engine | Iterable[str | Engine]) -> dict[str, Engine]:
    """Return engines by name, given names or engine objects. A string may hold several names, with commas."""
    if isinstance(wanted, str):
        wanted = wanted.split(",")
    engines: dict[str, Engine] = {}
    for item in wanted if isinstance(wanted, Iterable) else [wanted]:
        engine = _engine(item)
        if engines.setdefault(engine.name, engine) != engine:
            raise InputError(f"Two different engines are named {engine.name!r}. Give each its own name.")
    if not engines:
        raise InputError(f"No engine was given. Name at least one of {', '.join(BUILT_IN)}.")
    return engines


def _engine(item: str | Engine) -> Engine:
    if isinstance(item, str):
        if item.strip().lower() not in BUILT_IN:
            raise InputError(f"There is no engine {item!r}. Choose from {', '.join(BUILT_IN)}.")
        return BUILT_IN[item.strip().lower()]()
    parts = ("name", "start") if has_own_step(item) else ("name", "start", "ask", "tell")
    if isinstance(item, type) or not all(hasattr(item, part) for part in parts):
        raise InputError(
            f"{item!r} is not an engine. Give a name, or an object with name, start, and ask and tell or step."
        )
    return item
