"""What the engines with a population have in common."""

import numpy as np

from rkodist.checks import check_optional_count
from rkodist.search.context import Context
from rkodist.search.problem import Arrays

SMALLEST = 4
POLISHED_SIZE = 8  # the population where the problem has a walk or local search, which is slow
FEWEST_GENERATIONS = 30


def check_size(engine: str, size: int | None) -> None:
    check_optional_count(f"{engine}: size", size, least=SMALLEST)


def first_population(
    context: Context, keys: np.ndarray, costs: np.ndarray, size: int | None, usual: int
) -> Arrays:
    """Return an initial population: the known points, and then random ones, or copies if the problem has a walk.

    A walk or local search is slow, so a problem with one gets a small population.
    """
    if size is None:
        affordable = int(np.clip(context.horizon / FEWEST_GENERATIONS, POLISHED_SIZE, usual))
        size = POLISHED_SIZE if context.polishes else affordable
    known = min(len(keys), size // 2)
    population = context.rng.random((size, context.n_keys))
    if context.can_walk:
        population = keys[np.arange(size) % len(keys)]
    population[:known] = keys[:known]
    return {"keys": population, "costs": np.concatenate([costs[:known], np.full(size - known, np.inf)])}


def by_group(context: Context, rows: int) -> np.ndarray:
    """Return uniform numbers of shape (rows, n_keys) that are equal within each group of keys."""
    numbers = context.rng.random((rows, context.groups.max() + 1))
    return numbers if numbers.shape[1] == context.n_keys else numbers.take(context.groups, axis=1)


def next_rows(context: Context, done: int, total: int) -> slice:
    """Return a slice of as many of the remaining rows as one step can afford."""
    return slice(done, min(total, done + (1 if context.polishes else context.room)))
