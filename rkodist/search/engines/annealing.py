"""Simulated annealing."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.checks import check_number
from rkodist.errors import InputError
from rkodist.search.context import QUENCH_BELOW, Context, Proposal
from rkodist.search.engines.moves.merging import neighborhood_of
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import Arrays

WALK_MOVES_PER_KEY = 20
FEWEST_WALK_MOVES = 20_000
# A round with fewer evaluations per key runs cooler, above all at its end, since it has no time to recover from
# uphill moves.
LONG_ROUND_PER_KEY = 30_000
# Some problems are decided only above or below the usual range of acceptance rates. So a cooling extends that range
# by these factors, and passes through the extensions fastest.
ABOVE_FIRST = 6.0
BELOW_LAST = 3.0
LINGERING = 0.7  # how much the cooling slows down in the middle of its range
MOST_ACCEPTANCE = 0.5
# In one round the thermostat can change the temperature by about this many factors of e.
THERMOSTAT_RANGE = 60.0
# The temperature can change by this many factors of e while one proposal is pending. With more, it would overshoot.
RANGE_IN_FLIGHT = 0.5
# A first descent ends after this many evaluations for each key without a gain.
PATIENCE_PER_KEY = 4


@dataclass(frozen=True)
class Annealing(Engine):
    """Simulated annealing of a single point, which cools during each round.

    A problem's own walk brings its temperatures. On bare keys, a thermostat finds them: it holds
    the share of moves that are accepted uphill to a falling schedule, whatever the scale of the costs.

    Parameters
    ----------
    first_acceptance, last_acceptance
        The share of moves accepted uphill early and late in a long round, which starts above the first and ends
        below the last.
    """

    name: ClassVar[str] = "sa"
    anneals: ClassVar[bool] = True
    first_acceptance: float = 0.05
    last_acceptance: float = 0.006

    def __post_init__(self) -> None:
        check_number("sa: first_acceptance", self.first_acceptance)
        check_number("sa: last_acceptance", self.last_acceptance)
        if not 0 < self.last_acceptance <= self.first_acceptance < MOST_ACCEPTANCE:
            raise InputError(
                f"sa: first_acceptance is {self.first_acceptance} and last_acceptance {self.last_acceptance}. "
                "Both must lie between 0 and 0.5, and the first cannot be the smaller."
            )

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        state = {"keys": keys[:1].copy(), "costs": costs[:1].copy(), "temperature": np.array(0.0)}
        # Over real numbers a descent would never end, since there is always a little more to gain.
        if context.variables and all(variable.kind != "real" for variable in context.variables):
            state["patience"] = np.array(PATIENCE_PER_KEY * context.n_keys)
        return state

    def ask(self, context: Context, state: Arrays) -> Proposal:
        if context.can_walk:
            moves = min(context.room, max(FEWEST_WALK_MOVES, WALK_MOVES_PER_KEY * context.n_keys))
            return Proposal(state["keys"], improve=True, moves=moves)
        point = neighborhood_of(context, state, 0)
        if context.heat < QUENCH_BELOW or "patience" in state:
            return point.propose(0.0)
        return point.propose(float(state["temperature"]) or 0.1 * point.typical_gain)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        if context.can_walk:
            state["keys"] = keys
            state["costs"] = costs
            return
        point = neighborhood_of(context, state, 0)
        cost_before = state["costs"].item(0)
        jumps, climbs = point.accept(proposal, costs)
        if "patience" in state:
            _follow_descent(state, cost_before, len(costs))
        elif context.heat >= QUENCH_BELOW:
            self._adjust_temperature(context, state, point.typical_gain, jumps, climbs)

    def _adjust_temperature(
        self, context: Context, state: Arrays, gain: float, jumps: int, climbs: int
    ) -> None:
        """Heat if too few of the jumps were accepted uphill, and cool if too many were."""
        wanted = self._acceptance(context.heat, context.horizon / context.n_keys)
        response = max(0.003, THERMOSTAT_RANGE / (wanted * context.horizon))
        response = min(0.3, response, RANGE_IN_FLIGHT / (wanted * context.width))
        temperature = float(state["temperature"]) or 0.1 * gain
        temperature *= math.exp(max(-1.0, response * (wanted * jumps - climbs)))
        # On a plateau nothing climbs at any temperature, so it must not rise without end.
        state["temperature"][...] = min(temperature, 20 * gain) if gain else temperature

    def _acceptance(self, heat: float, evaluations_per_key: float) -> float:
        """Return the target share of moves accepted uphill at this heat. It is lower in a short round."""
        first = min(MOST_ACCEPTANCE, ABOVE_FIRST * self.first_acceptance)
        last = self.last_acceptance / BELOW_LAST
        level = heat + LINGERING * heat * (1 - heat) * (1 - 2 * heat)
        brevity = min(1.0, evaluations_per_key / LONG_ROUND_PER_KEY) ** (0.7 - 0.55 * heat)
        return last * (first / last) ** level * brevity


def _follow_descent(state: Arrays, cost_before: float, evaluations: int) -> None:
    """Renew the first descent's patience after a gain, and end the descent once that has run out."""
    if state["costs"].item(0) < cost_before:
        state["patience"][...] = PATIENCE_PER_KEY * state["keys"].shape[1]
    elif state["patience"] > evaluations:
        state["patience"] -= evaluations
    else:
        del state["patience"]
