"""CMA-ES (Hansen and Ostermeier, 2001), with restarts that double the population (Auger and Hansen, 2005)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.checks import check_number
from rkodist.compiled.jit import kernel
from rkodist.errors import InputError
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.gaussian import adapt, deviations, new_gaussian, offsets
from rkodist.search.engines.population import check_size
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import LARGEST_KEY, NUMERIC, Arrays

MARGIN = 0.05  # the band at each end of a key's range in which the map to keys flattens
LOCAL_STEP = 0.1  # the share of the usual step size for a run that starts from another engine's point
LEAST_LEVELS = 0.2  # an integer's least standard deviation, in levels, so that it never freezes
FEWEST_GENERATIONS = 100  # the population is kept small enough for the budget to allow this many
LARGEST_GENERATION_KEYS = 2**20
# With fewer evaluations, a run cannot learn its covariance and catch up, so it moves to any better migrant.
HURRIED_PER_KEY = 150
SHRINKAGE = 0.8  # the factor on the step size when a run leaves a point that no sample could beat
OLDEST = 2  # a sample that is more generations late says too little about the current distribution
# A run ends once its spread of costs is below the square of this share of its gap to the best known cost.
CLOSE_ENOUGH = 1e-2


@dataclass(frozen=True)
class CovarianceAdaptation(Engine):
    """CMA-ES: it samples from a normal distribution that learns the scales of the keys and their correlations.

    In a space it varies the reals and integers, and takes the other variables from the best point that it knows.

    Parameters
    ----------
    size
        The first population. By default it follows from the number of keys.
    step_size
        The standard deviation of each key as a run begins.
    """

    name: ClassVar[str] = "cma"
    restarts_itself: ClassVar[bool] = True
    size: int | None = None
    step_size: float = 0.2

    def __post_init__(self) -> None:
        check_size(self.name, self.size)
        check_number("cma: step_size", self.step_size)
        if not 0 < self.step_size <= 1:
            raise InputError(f"cma: step_size is {self.step_size}. Give a number above 0, and at most 1.")

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        # `own_cost` falls behind `costs` when a migrant comes in.
        state = {"keys": keys[:1].copy(), "costs": costs[:1].copy(), "own_cost": np.array(costs[0])}
        state.update(generation=np.array(0), doublings=np.array(0), base_keys=keys[:1].copy())
        state["has_probed"] = np.array(bool(context.variables) or context.polishes)
        context.claim = (
            sum(keys.stop - keys.start for kind, keys, _ in context.variables if kind in NUMERIC)
            / context.n_keys
        )
        self._begin_run(context, state, keys[0], self.step_size)
        return state

    def ask(self, context: Context, state: Arrays) -> Proposal:
        if not state["has_probed"] and state["costs"][0] < math.inf:
            state["has_probed"][...] = True
            return probe(context, state)
        varied = _varied(context)[0]
        size = max(int(state["size"]), context.width)
        count = 1 if context.polishes else min(context.room, max(1, size - len(state["sample_costs"])))
        normals = context.rng.standard_normal((count, len(varied)))
        keys = state["base_keys"].repeat(count, axis=0)
        _to_keys(keys, varied, state["mean"], float(state["step"]), offsets(state, normals))
        return Proposal(keys, note=(int(state["generation"]), normals), improve=True)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        if isinstance(proposal.note, float):
            context.claim = float(costs[0] != proposal.note)
            return
        (generation, normals) = proposal.note
        best = costs.argmin()
        if costs[best] < state["costs"][0]:
            state["keys"][0], state["costs"][0], state["own_cost"][...] = keys[best], costs[best], costs[best]
        if state["generation"] - generation > OLDEST:
            return
        state["normals"] = np.concatenate([state["normals"], normals])
        state["sample_costs"] = np.concatenate([state["sample_costs"], costs])
        if len(state["sample_costs"]) >= max(int(state["size"]), context.width):
            self._end_generation(context, state)

    def _end_generation(self, context: Context, state: Arrays) -> None:
        order = state["sample_costs"].argsort(kind="stable")
        (varied, least) = _varied(context)
        normals = state["normals"][order]
        costs = state["sample_costs"][order]
        state.update(normals=normals[:0], sample_costs=costs[:0])
        state["generation"] += 1
        is_sound = adapt(state, normals, least)
        has_ended = _has_converged(state, costs) or not is_sound
        is_hurried = context.horizon < HURRIED_PER_KEY * len(varied)
        has_migrant = state["costs"][0] < state["own_cost"]
        if has_migrant and (has_ended or is_hurried or _has_other_base(state, varied)):
            if is_hurried and costs[0] > state["own_cost"]:
                state["step"] *= SHRINKAGE
            state["own_cost"][...], state["base_keys"] = state["costs"][0], state["keys"].copy()
            if has_ended:
                self._begin_run(context, state, state["keys"][0], LOCAL_STEP * self.step_size)
            else:
                state["mean"] = _from_keys(state["keys"][0, varied])
        elif has_ended:
            state["doublings"] += 1
            self._begin_run(context, state, context.rng.random(context.n_keys), self.step_size)

    def _begin_run(self, context: Context, state: Arrays, keys: np.ndarray, step: float) -> None:
        varied = _varied(context)[0]
        first = self.size or 4 + int(3 * math.log(len(varied)))
        largest = min(context.horizon / FEWEST_GENERATIONS, LARGEST_GENERATION_KEYS / context.n_keys)
        doubled = first * 2.0 ** min(30, int(state["doublings"])) if step == self.step_size else first
        state.update(new_gaussian(_from_keys(keys[varied]), step))
        state.update(
            size=np.array(int(max(first, min(doubled, largest)))),
            normals=np.zeros((0, len(varied))),
            sample_costs=np.zeros(0),
            lowest=np.full(2, np.inf),  # of a generation's best cost and of its median, in this run
            idle=np.array(0),
        )
        state["generation"] += OLDEST + 1


def probe(context: Context, state: Arrays) -> Proposal:
    """Return a proposal that tests whether the cost is continuous, by a tiny step from the best point.

    The step is too short to change the order of the keys, and long enough to change the cost at a smooth optimum. The
    proposal's note is the best point's cost.
    """
    length = min(1e-5, 1e-3 / context.n_keys**2)
    step = length * context.rng.random(context.n_keys) * (0.5 - state["keys"])
    return Proposal(state["keys"] + step, note=state["costs"].item(0))


def _has_converged(state: Arrays, costs: np.ndarray) -> bool:
    """Return whether the run should end, after a generation with these costs in ascending order."""
    best = costs.item(0)
    median = costs.item(len(costs) // 2)
    (lowest, lowest_median) = state["lowest"].tolist()
    state["idle"][...] = 0 if best < lowest or median < lowest_median else state["idle"] + 1
    state["lowest"][:] = min(best, lowest), min(median, lowest_median)
    is_flat = costs[3 * len(costs) // 4] <= best + 1e-14 * abs(best) < math.inf
    is_hopeless = median - best < CLOSE_ENOUGH**2 * (min(best, lowest) - state["own_cost"].item())
    is_stuck = state["idle"] > (5 if is_flat else 20 + 30 * len(state["mean"]) / len(costs))
    return bool(is_stuck or is_hopeless or not 1e-16 < deviations(state).max() < 10)


def _has_other_base(state: Arrays, varied: np.ndarray) -> bool:
    return bool(np.delete(state["keys"] != state["base_keys"], varied).any())


def _varied(context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the numeric keys, or of all keys if none is numeric, and each one's least deviation."""
    if "varied" not in context.scratch:
        least = np.full(context.n_keys, np.nan)
        for kind, keys, levels in context.variables:
            if kind in NUMERIC:
                least[keys] = LEAST_LEVELS / levels if levels else 0.0
        varied = np.flatnonzero(~np.isnan(least))
        has_numbers = len(varied) > 0
        context.scratch["varied"] = (
            (varied, least[varied]) if has_numbers else (np.arange(context.n_keys), np.zeros(context.n_keys))
        )
    return context.scratch["varied"]


@kernel
def _to_keys(
    keys: np.ndarray, varied: np.ndarray, mean: np.ndarray, step: float, offsets: np.ndarray
) -> None:
    """Write samples into the varied keys.

    They are mirrored at both ends, smoothly, so that an optimum on a bound is as easy to find as any other.
    """
    width = 1 + 2 * MARGIN
    for row in range(len(keys)):
        for column in range(len(varied)):
            key = mean[column] + step * offsets[row, column]
            if not MARGIN <= key <= 1 - MARGIN:
                folded = key + MARGIN - 2 * width * np.floor((key + MARGIN) / (2 * width))
                key = width - abs(folded - width) - MARGIN
                key += (max(0.0, MARGIN - key) ** 2 - max(0.0, key - 1 + MARGIN) ** 2) / (4 * MARGIN)
                key = min(LARGEST_KEY, max(0.0, key))
            keys[row, varied[column]] = key


def warm_up() -> None:
    """Load the kernel, or compile it."""
    _to_keys(np.zeros((1, 1)), np.zeros(1, int), np.zeros(1), 0.0, np.zeros((1, 1)))


def _from_keys(keys: np.ndarray) -> np.ndarray:
    """Return the sample that `_to_keys` maps to these keys."""
    low = 2 * np.sqrt(MARGIN * keys) - MARGIN
    high = 1 + MARGIN - 2 * np.sqrt(MARGIN * (1 - keys))
    return np.where(keys < MARGIN, low, np.where(keys > 1 - MARGIN, high, keys))
