"""Compiled bookkeeping on evaluated moves: which kinds pay, which keys go together, how far to step."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel
from rkodist.compiled.rng import RngState, below, exponential
from rkodist.search.engines.moves.key_moves import FIRST, KIND, MADE, SECOND
from rkodist.search.engines.moves.move_drawing import N_PARTNERS, ODDS, REWARD, STEP, TRIES, partner_table
from rkodist.search.engines.moves.move_kinds import LOWER, NUDGE, REDRAW, STRIDE, SWAP

# The entries of `gauges`: a typical gain, the share of moves that change the cost, and the neutral moves per row.
GAIN, MOBILITY, DRIFT = range(3)
TRIES_REMEMBERED = 2000.0  # beyond this, a kind's counts are halved, so that its odds follow recent success
PRIOR_REWARD = 1.5  # so that a kind is given up only after many failures
LEAST_ODDS = 0.01
SMOOTH_ACCEPTANCE = 0.25  # the acceptance rate at which a step size stays the same
STEP_RESPONSE = 0.1
NEAR_MISS = 4.0  # in temperatures
LARGEST_REWARDED = 2.0


@inlined
def _remember(partners: np.ndarray, key: int, partner: int, rng: RngState) -> None:
    known = key == partner
    for place in range(N_PARTNERS):
        known |= partners[key, place] == partner
    if not known:
        partners[key, below(rng, N_PARTNERS)] = partner


@inlined
def _set_odds(learned: np.ndarray) -> None:
    top = 1e-300
    total = 0.0
    for kind in learned:
        kind[ODDS] = (kind[REWARD] + PRIOR_REWARD) / (kind[TRIES] + 1.0)
        top = max(top, kind[ODDS])
    for kind in learned:
        total += (kind[ODDS] / top) ** 2 + LEAST_ODDS
        kind[ODDS] = total


@kernel
def draw_limits(limits: np.ndarray, cost: float, temperature: float, rng: RngState) -> None:
    """Fill `limits` with the highest cost at which the Metropolis rule accepts each neighbor."""
    for index in range(len(limits)):
        limits[index] = cost + temperature * exponential(rng)


@kernel
def learn(
    costs: np.ndarray,
    limits: np.ndarray,
    cost: float,
    temperature: float,
    moves: np.ndarray,
    gauges: np.ndarray,
    learned: np.ndarray,
    partners: np.ndarray,
    effects: np.ndarray,
    rng: RngState,
) -> tuple[int, int]:
    """Learn from the last rows of a batch, which `moves` made from a point that costs `cost`.

    Returns how many of them were jumps, which have no step size, and how many of those were accepted uphill.
    """
    scale = temperature if temperature else max(gauges[GAIN], 1e-300)  # the size of a notable change
    start = len(limits) - len(moves)
    jumps = 0
    climbs = 0
    changes = 0
    for index in range(start, len(costs)):
        move = moves[index - start]
        kind = learned[move[KIND]]
        shape = move[MADE]
        first = move[FIRST]
        second = move[SECOND]
        change = costs[index] - cost if costs[index] != cost else 0.0
        accepted = costs[index] <= limits[index]
        kind[TRIES] += 1.0
        if shape == REDRAW:
            effects[first] = abs(change)
        if accepted and change != 0:
            kind[REWARD] += min(abs(change) / scale, LARGEST_REWARDED) ** 2
            changes += 1
            if -np.inf < change < 0:
                gauges[GAIN] = gauges[GAIN] * (-change / gauges[GAIN]) ** 0.1 if gauges[GAIN] else -change
        if kind[TRIES] > TRIES_REMEMBERED:
            kind[TRIES] *= 0.5
            kind[REWARD] *= 0.5
        if shape <= NUDGE:
            step = kind[STEP] * (1.0 + STEP_RESPONSE * (accepted - SMOOTH_ACCEPTANCE))
            kind[STEP] = min(2.0 if shape == STRIDE else 0.3, max(1e-2 if shape == STRIDE else 1e-15, step))
        else:
            jumps += 1
            climbs += accepted and change > 0
        if change != 0 and change < NEAR_MISS * scale:
            table = partners[partner_table(shape)]
            if shape >= SWAP:
                _remember(table, first, second, rng)
                _remember(table, second, first, rng)
            elif shape >= LOWER and accepted:
                _remember(table, below(rng, len(table)), second, rng)
    _set_odds(learned)
    gauges[MOBILITY] += 0.05 * (changes / max(1, len(costs) - start) - gauges[MOBILITY])
    return jumps, climbs


@kernel
def follow(ranks: np.ndarray, order: np.ndarray, trails: np.ndarray, keys: np.ndarray) -> None:
    """Update the ranks for a new point, and the `trails`: moving averages of the points over ever longer spans."""
    for place in range(len(order)):
        ranks[0, place] = order[place]
        ranks[1, order[place]] = place
    for index in range(len(trails)):
        pull = 0.25 ** (index + 2)
        for key in range(len(keys)):
            trails[index, key] += pull * (keys[key] - trails[index, key])
