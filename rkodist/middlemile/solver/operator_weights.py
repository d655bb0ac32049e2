"""Adaptive operator selection: favor the moves that change the objective most for their effort.

A heavy leg freezes at a temperature at which a light one still moves freely. So trucks are classed by their
leg's position on its paths and by its weight, and each class learns its own operator weights.
"""

from collections.abc import Collection

import numpy as np

from rkodist.middlemile.kernel import moves
from rkodist.middlemile.kernel.layout import CHANGES, COST, TRUCKS
from rkodist.middlemile.kernel.walk import EFFORT, REWARD, OperatorWeights
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.search.problem import Arrays

# The initial weight of each kind of move, for a leg that is direct, first, last, or in between.
PRIOR = {
    moves.NUDGE: (2.0, 1.3, 1.5, 2.5),
    moves.JUMP: (0.25, 0.2, 0.2, 0.3),
    moves.MEET_ONWARD: (1.2, 0.8, 1.5, 2.5),
    moves.WAIT_FOR_FEEDER: (0.0, 0.0, 0.3, 0.5),
    moves.CANCEL: (0.1, 0.1, 0.1, 0.1),
    moves.REVERT: (0.7, 0.7, 0.7, 0.7),
    moves.DRAG: (0.0, 1.5, 2.0, 3.4),
    moves.DRAG_TO_MEET: (0.0, 0.4, 0.5, 0.8),
    moves.ALIGN_PATH: (0.0, 0.4, 0.7, 1.2),
    moves.SLIDE_NODE: (0.15, 0.15, 0.15, 0.25),
    moves.REQUEUE: (4.0, 0.0, 3.5, 0.0),
}
# The weight of cancelling a truck under a cap on trucks or cost, where that makes room for a better one.
CANCEL_UNDER_CAP = 0.6
# With transit times a small step changes the objective only a little, so it pays more than a move of many trucks.
PRIOR_FACTOR_WITH_DELAYS = {
    moves.NUDGE: 2.0,
    moves.DRAG: 0.2,
    moves.DRAG_TO_MEET: 0.2,
    moves.ALIGN_PATH: 0.3,
    moves.SLIDE_NODE: 0.3,
}
POSITIONS = 4
# Legs fall into this many bands of weight, each BAND_RATIO times as heavy as the one before.
BANDS = 8
BAND_RATIO = 3.0
# Exponents on a leg's relative weight. Light legs run cooler, so that their noise does not disturb heavy ones.
TEMPERATURE_BY_WEIGHT = 0.3
TRIES_BY_WEIGHT = 0.25
TRIES_PER_VISIT = 2
ROULETTE_SIZE = 128
# The exponent on a move's payoff. At 0 the initial weights would never change.
ADAPTATION = 0.7
REMEMBERED_TRIES_PER_TRUCK = 30

_CLASS_WEIGHT = np.tile(BAND_RATIO ** (np.arange(BANDS) - BANDS / 2), POSITIONS)


def leg_classes(legs: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return each leg's class, from its position on its paths and its band of weight."""
    position = 2 * (legs["feeder_start"] < legs["onward_start"]) + (legs["onward_start"] < legs["onward_end"])
    relative = np.maximum(weight / (weight.mean() or 1), 1e-9)
    band = np.clip(np.log(relative) / np.log(BAND_RATIO) + BANDS / 2, 0, BANDS - 1)
    return (position * BANDS + band.astype(int)).astype(np.uint8)


def move_prior(caps: Collection[int], delays: bool) -> np.ndarray:
    """Return the initial weights by class and kind of move, under these kinds of cap."""
    prior = np.array([PRIOR[kind] for kind in range(moves.N_KINDS)]).T.repeat(BANDS, axis=0)
    prior[:, moves.REVERT] *= CHANGES in caps
    if TRUCKS in caps or COST in caps:
        prior[:, moves.CANCEL] = CANCEL_UNDER_CAP
    if delays:
        prior[:, list(PRIOR_FACTOR_WITH_DELAYS)] *= list(PRIOR_FACTOR_WITH_DELAYS.values())
    return prior


def move_statistics(memory: Arrays) -> np.ndarray:
    """Return the effort and reward by class and kind of move, from the island's memory.

    Stored statistics for another set of moves are discarded, since new ones are soon learned.
    """
    shape = POSITIONS * BANDS, moves.N_KINDS, 2
    if np.shape(memory.get("moves", ())) != shape:
        memory["moves"] = np.zeros(shape)
    return memory["moves"]


def operator_weights(
    trucks: np.ndarray,
    classes: np.ndarray,
    statistics: np.ndarray,
    n_moves: int,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> OperatorWeights:
    """Return the weights for the next `n_moves` moves, and decay `statistics` in place so that old moves count less."""
    effort = statistics[..., EFFORT]
    reward = statistics[..., REWARD]
    # Smoothing gives a rarely tried move the average payoff.
    payoff = (reward + 1) / (effort + (effort.sum() + 1) / (reward.sum() + 1))
    odds = (prior * payoff**ADAPTATION * _CLASS_WEIGHT[:, None] ** TRIES_BY_WEIGHT).cumsum(axis=1)
    statistics *= np.exp(-n_moves / (REMEMBERED_TRIES_PER_TRUCK * len(trucks) + 20_000))
    pointers = (np.arange(ROULETTE_SIZE) + rng.random()) / ROULETTE_SIZE * odds[:, -1:]
    kinds = (pointers[:, :, None] > odds[:, None, :-1]).sum(axis=2, dtype=np.uint8)
    truck_classes = classes[trucks // MAX_WAVES]
    tries = TRIES_PER_VISIT * odds[:, -1] / odds[truck_classes, -1].mean()
    return OperatorWeights(
        trucks, truck_classes, tries, kinds, _CLASS_WEIGHT**TEMPERATURE_BY_WEIGHT, statistics
    )
