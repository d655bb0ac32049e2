"""Compiled bookkeeping on evaluated moves: which kinds pay, which keys go together, how far to step."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel
from rkodist.compiled.rng import RngState, below, exponential
from rkodist.search.engines.key_moves import (
    EXCHANGE,
    FIRST,
    KIND,
    KINDS,
    LOWER,
    N_PARTNERS,
    N_SMOOTH,
    REVERSE,
    SECOND,
    STRIDE,
    SWAP,
)

TRIES, REWARD = range(2)
GAIN, MOBILITY = range(2)
TRIES_REMEMBERED = 2000.0
LEAST_ODDS = 0.004
SMOOTH_ACCEPTANCE = 0.25
NEAR_MISS = 4.0  # in temperatures
LARGEST_REWARDED = 2.0


@inlined
def _remember(partners: np.ndarray, key: int, partner: int, rng: RngState) -> None:
    known = key == partner
    for place in range(N_PARTNERS):
        known |= partners[key, place] == partner
    if not known:
        partners[key, below(rng, N_PARTNERS)] = partner


@kernel
def draw_limits(limits: np.ndarray, cost: float, temperature: float, rng: RngState) -> None:
    """The highest cost at which the Metropolis rule takes each neighbor."""
    for index in range(len(limits)):
        limits[index] = cost + temperature * exponential(rng)


@kernel
def learn(
    costs: np.ndarray,
    limits: np.ndarray,
    cost: float,
    temperature: float,
    moves: np.ndarray,
    n_kept: int,
    gauges: np.ndarray,
    record: np.ndarray,
    odds: np.ndarray,
    steps: np.ndarray,
    partners: np.ndarray,
    rng: RngState,
) -> tuple[int, int, int, int]:
    """Judge a batch of neighbors of a point that costs `cost`.

    Returns the row to move to (or -1), how many further moves were good enough to try again (they
    are now first in `moves`), how many jumps were tried, and how many of those were accepted uphill.
    """
    scale = temperature if temperature else max(gauges[GAIN], 1e-300)  # the size of a notable change
    chosen = neutral = -1
    again = jumps = climbs = 0
    for index in range(len(costs)):
        kind, first, second = moves[index, KIND], moves[index, FIRST], moves[index, SECOND]
        shape = KINDS[kind, 0]
        change = costs[index] - cost if costs[index] != cost else 0.0
        accepted = costs[index] <= limits[index]
        if index >= n_kept:
            record[kind, TRIES] += 1.0
            if accepted:
                record[kind, REWARD] += min(abs(change) / scale, LARGEST_REWARDED) ** 2
            if record[kind, TRIES] > TRIES_REMEMBERED:
                record[kind, TRIES] *= 0.5
                record[kind, REWARD] *= 0.5
            if shape < N_SMOOTH:
                step = steps[shape] * (1.0 + 0.05 * (accepted - SMOOTH_ACCEPTANCE))
                steps[shape] = min(
                    2.0 if shape == STRIDE else 0.3, max(1e-2 if shape == STRIDE else 1e-15, step)
                )
            else:
                jumps += 1
                climbs += accepted and change > 0
            if change != 0 and change < NEAR_MISS * scale:
                if shape >= SWAP:
                    table = partners[0 if shape >= REVERSE else 1]
                    _remember(table, first, second, rng)
                    _remember(table, second, first, rng)
                elif (shape == LOWER or shape == EXCHANGE) and accepted:  # noqa: SIM109
                    _remember(partners[2], below(rng, partners.shape[1]), second, rng)
        if accepted and change == 0:
            neutral = index
        elif accepted and chosen < 0:
            chosen = index
        elif accepted and shape >= N_SMOOTH:
            for column in range(moves.shape[1]):
                moves[again, column] = moves[index, column]
            again += 1
    top = 1e-300
    for kind in range(len(odds)):
        odds[kind] = (record[kind, REWARD] + 0.01) / (record[kind, TRIES] + 1.0)
        top = max(top, odds[kind])
    total = 0.0
    for kind in range(len(odds)):
        total += (odds[kind] / top) ** 2 + LEAST_ODDS
        odds[kind] = total
    fall, gain = cost - costs[chosen] if chosen >= 0 else 0.0, gauges[GAIN]
    if 0 < fall < np.inf:
        gauges[GAIN] = gain * (fall / gain) ** 0.1 if gain else fall
    gauges[MOBILITY] += 0.05 * (((chosen >= 0) + again) / len(costs) - gauges[MOBILITY])
    return (chosen if chosen >= 0 else neutral), again, jumps, climbs


@kernel
def follow(ranks: np.ndarray, order: np.ndarray, trails: np.ndarray, keys: np.ndarray) -> None:
    """Note a new point: its ranks, and averages of the points so far, over ever longer spans."""
    for place in range(len(order)):
        ranks[0, place], ranks[1, order[place]] = order[place], place
    for index in range(len(trails)):
        pull = 0.25 ** (index + 2)
        for key in range(len(keys)):
            trails[index, key] += pull * (keys[key] - trails[index, key])
