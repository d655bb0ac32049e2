"""Spend the walk's effort on the moves that stir the plan at the present temperature.

A heavy leg freezes while a light one still floats. So trucks fall into classes by the place of
their leg on its paths and by its weight, and each class learns which kinds of move pay.
"""

import numpy as np

from rkodist.middlemile.kernel import moves
from rkodist.middlemile.kernel.walk import EFFORT, REWARD, Menu
from rkodist.middlemile.network import MAX_WAVES

WEIGHT_CLASSES = 8
N_CLASSES = 4 * WEIGHT_CLASSES
TRIES_A_VISIT = 4
TICKETS = 128
ADAPTATION = 0.7
REMEMBERED_TRIES_A_TRUCK = 30
PRIOR = {
    moves.NUDGE: 3.0,
    moves.JUMP: 1.0,
    moves.MEET_ONWARD: 3.0,
    moves.WAIT_FOR_FEEDER: 1.0,
    moves.CANCEL: 0.1,
    moves.DRAG: 1.0,
    moves.DRAG_TO_MEET: 1.0,
    moves.ALIGN_PATH: 0.5,
    moves.SLIDE_NODE: 0.2,
    moves.REVERT: 1.0,
}


def leg_classes(legs: np.ndarray, weight: np.ndarray) -> np.ndarray:
    place = 2 * (legs["feeder_start"] < legs["onward_start"]) + (legs["onward_start"] < legs["onward_end"])
    relative = np.maximum(weight / (weight.mean() or 1), 1e-9)
    band = np.clip(np.log(relative) / np.log(3) + WEIGHT_CLASSES / 2, 0, WEIGHT_CLASSES - 1)
    return (place * WEIGHT_CLASSES + band.astype(int)).astype(np.uint8)


def new_record() -> np.ndarray:
    return np.zeros((N_CLASSES, moves.N_KINDS, 2))


def menu_for(
    trucks: np.ndarray,
    classes: np.ndarray,
    record: np.ndarray,
    n_moves: int,
    reverts: bool,
    rng: np.random.Generator,
) -> Menu:
    """The menu for the next `n_moves` moves. It also fades the record by as much as they will add."""
    effort, reward = record[..., EFFORT], record[..., REWARD]
    # What has hardly been tried counts as average.
    payoff = (reward + 1) / (effort + (effort.sum() + 1) / (reward.sum() + 1))
    prior = np.array([PRIOR[kind] for kind in range(moves.N_KINDS)])
    prior[moves.REVERT] *= reverts
    odds = (prior * payoff**ADAPTATION).cumsum(axis=1)
    record *= np.exp(-n_moves / (REMEMBERED_TRIES_A_TRUCK * len(trucks) + 20_000))
    tickets = (np.arange(TICKETS) + rng.random()) / TICKETS * odds[:, -1:]
    kinds = (tickets[:, :, None] > odds[:, None, :-1]).sum(axis=2, dtype=np.uint8)
    truck_classes = classes[trucks // MAX_WAVES]
    tries = TRIES_A_VISIT * odds[:, -1] / odds[truck_classes, -1].mean()
    return Menu(trucks, truck_classes, tries, kinds, record)
