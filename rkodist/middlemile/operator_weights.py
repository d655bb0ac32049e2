"""Spend the walk's effort on the moves that stir the plan at the present temperature.

A heavy leg freezes while a light one still floats. So trucks fall into classes by the place of
their leg on its paths and by its weight, and each class learns which kinds of move pay.
"""

import numpy as np

from rkodist.middlemile.kernel import moves
from rkodist.middlemile.kernel.walk import EFFORT, REWARD, OperatorWeights
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.search.problem import Arrays

# The odds of each kind of move before anything is learned, for a leg that is direct, first, last, or between.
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
PLACES, BANDS, BAND_RATIO = 4, 8, 3.0
# Powers of a leg's relative weight. A light leg is kept cooler, so that its noise does not mislead the heavy ones.
HEAT_BY_WEIGHT, TRIES_BY_WEIGHT = 0.3, 0.25
TRIES_A_VISIT = 2
TICKETS = 128
ADAPTATION = 0.7
REMEMBERED_TRIES_A_TRUCK = 30

_CLASS_WEIGHT = np.tile(BAND_RATIO ** (np.arange(BANDS) - BANDS / 2), PLACES)


def leg_classes(legs: np.ndarray, weight: np.ndarray) -> np.ndarray:
    place = 2 * (legs["feeder_start"] < legs["onward_start"]) + (legs["onward_start"] < legs["onward_end"])
    relative = np.maximum(weight / (weight.mean() or 1), 1e-9)
    band = np.clip(np.log(relative) / np.log(BAND_RATIO) + BANDS / 2, 0, BANDS - 1)
    return (place * BANDS + band.astype(int)).astype(np.uint8)


def record_in(memory: Arrays) -> np.ndarray:
    """What an island has learned. A stored record of other moves is dropped, as a new one is soon learned."""
    shape = PLACES * BANDS, moves.N_KINDS, 2
    if np.shape(memory.get("moves", ())) != shape:
        memory["moves"] = np.zeros(shape)
    return memory["moves"]


def operator_weights(
    trucks: np.ndarray,
    classes: np.ndarray,
    record: np.ndarray,
    n_moves: int,
    reverts: bool,
    rng: np.random.Generator,
) -> OperatorWeights:
    """The menu for the next `n_moves` moves. It also fades the record by as much as they will add."""
    effort, reward = record[..., EFFORT], record[..., REWARD]
    # What has hardly been tried counts as average.
    payoff = (reward + 1) / (effort + (effort.sum() + 1) / (reward.sum() + 1))
    prior = np.array([PRIOR[kind] for kind in range(moves.N_KINDS)]).T.repeat(BANDS, axis=0)
    prior[:, moves.REVERT] *= reverts
    odds = (prior * payoff**ADAPTATION * _CLASS_WEIGHT[:, None] ** TRIES_BY_WEIGHT).cumsum(axis=1)
    record *= np.exp(-n_moves / (REMEMBERED_TRIES_A_TRUCK * len(trucks) + 20_000))
    tickets = (np.arange(TICKETS) + rng.random()) / TICKETS * odds[:, -1:]
    kinds = (tickets[:, :, None] > odds[:, None, :-1]).sum(axis=2, dtype=np.uint8)
    truck_classes = classes[trucks // MAX_WAVES]
    tries = TRIES_A_VISIT * odds[:, -1] / odds[truck_classes, -1].mean()
    return OperatorWeights(trucks, truck_classes, tries, kinds, _CLASS_WEIGHT**HEAT_BY_WEIGHT, record)
