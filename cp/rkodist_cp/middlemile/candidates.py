"""Chooses the few candidate slots of each free leg, since solve time grows much faster than the number of slots.

A free leg is offered about ten slots: its own, some nearby, one at random, and those that look best with the other legs
fixed. Ties go to later departures from sort centers, which lets the legs before them follow.
"""

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import INBOUND, OUTBOUND
from rkodist.middlemile.model.ragged import spans
from rkodist.middlemile.model.rules import has_room
from rkodist_cp.middlemile.task import ScoredPlan, Task
from rkodist_cp.middlemile.variables import Scope

# Candidates per leg: highest scores, local peaks, and random offsets from the current slot.
BEST = 3
PEAKS = 3
NEAR = 2
# A leg that has to keep a truck makes a much smaller model, so only some are allowed to lose theirs.
MAY_EMPTY = 0.15
# Leaving a sort center later gains nothing until the legs into it follow, so it gets a small reward.
TIE_BREAK = 0.002


def choose_scope(
    task: Task, incumbent: ScoredPlan, legs: np.ndarray, domains: np.ndarray, rng: np.random.Generator
) -> Scope:
    """Return the scope that frees `legs`, with a few candidate slots from `domains` for each."""
    current = incumbent.plan[legs]
    usable = domains[legs] & _room_at_docks(task, incumbent, legs)
    score, lateness = slot_scores(task, incumbent, legs, rng)
    bonus = TIE_BREAK * task.value_by_time[-1] * lateness
    score = np.where(usable, score + bonus + 1e-9 * score.max() * rng.random(score.shape), -1.0)
    slots = _highest(score, BEST) | _highest(np.where(_is_peak(score), score, -1.0), PEAKS)
    slots |= _near(current, usable, rng)
    slots |= _highest(np.where(usable, rng.random(score.shape), -1.0), 1)
    slots &= usable
    if task.start is not None:
        slots |= task.start[legs] & domains[legs]
    return Scope(legs, slots, current.any(axis=1) & (rng.random(len(legs)) >= MAY_EMPTY), bonus)


def slot_scores(
    task: Task, incumbent: ScoredPlan, legs: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return two estimates, by leg and slot, of what a truck there is worth while no other leg moves.

    The first is the value of the leg's paths. The second is how much time the truck would leave
    to the legs before it, as a share of a day, summed over the demand.
    """
    network = task.timing
    paths = task.network.paths
    position, row = spans(task.entries_of_leg.offsets, legs)
    entry = task.entries_of_leg.values[position]
    path = task.path_of_entry[entry]
    is_last = entry == paths.offsets[path + 1] - 1
    onward = incumbent.departures[np.where(is_last, entry, entry + 1)]
    deadline = np.where(is_last, network.nodes.cutoff[network.path_station[path]], onward)
    own, first = incumbent.timetable.with_truck_in_each_slot(entry, deadline)
    # On a leg with several waves, a reward for each truck would only fill the docks.
    fed = (entry > paths.offsets[path]) & (network.legs.waves[legs[row]] == 1)
    earliness = (own.max(axis=1, keepdims=True) - own) / DAY
    lateness = (1 - earliness) * (fed * task.path_weight[path])[:, None]
    value = task.value_of(path[:, None], np.minimum(first, network.last_start[path, None]))
    # With several waves, score what the truck adds to those that stay. On a full leg, a random one makes way.
    staying = incumbent.plan[legs] & (network.legs.waves[legs, None] > 1)
    full = np.flatnonzero(staying.sum(axis=1) >= network.legs.waves[legs])
    staying[full, (staying[full] * rng.random((len(full), DAY))).argmax(axis=1)] = False
    value = np.maximum(value, (value * staying[row]).max(axis=1, keepdims=True, initial=0))
    weight = task.path_weight[path] * rng.exponential(size=len(path))
    return _sum_by_row(value * weight[:, None], row, len(legs)), _sum_by_row(lateness, row, len(legs))


def _near(current: np.ndarray, usable: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a mask of slots near the current trucks: for each of a few steps, the first usable slot from there on.

    Legs that feed each other can only move together, and by about the same amount, so all get the same steps.
    """
    slots = np.zeros_like(usable)
    (row, slot) = np.nonzero(current)
    for step in (1, -1, *rng.choice([-1, 1], NEAR) * rng.integers(2, 9, NEAR)):
        beyond = (slot[:, None] + step + np.sign(step) * np.arange(DAY)) % DAY
        first_usable = usable[row[:, None], beyond].argmax(axis=1)
        slots[row, beyond[np.arange(len(row)), first_usable]] = True
    return slots


def _sum_by_row(values: np.ndarray, row: np.ndarray, n_rows: int) -> np.ndarray:
    cell = row[:, None] * DAY + np.arange(DAY)
    return np.bincount(cell.ravel(), values.ravel(), n_rows * DAY).reshape(n_rows, DAY)


def _room_at_docks(task: Task, incumbent: ScoredPlan, legs: np.ndarray) -> np.ndarray:
    """Return, by leg and slot, whether the trucks of the fixed legs leave room at both docks."""
    network = task.network
    room = np.ones((len(legs), DAY), bool)
    row, slot = np.nonzero(incumbent.plan[legs])
    for side, lag in (OUTBOUND, np.zeros(len(legs), int)), (INBOUND, network.leg_lag[legs]):
        nodes, dock = np.unique(network.legs.ends[side][legs], return_inverse=True)
        load = incumbent.load[nodes, side]
        np.subtract.at(load, (dock[row], (slot + lag[row]) % DAY), 1)
        spare = has_room(load, network.nodes.per_slot[nodes, side], network.nodes.per_hour[nodes, side])
        room &= spare[dock[:, None], (np.arange(DAY) + lag[:, None]) % DAY]
    return room


def _highest(score: np.ndarray, count: int) -> np.ndarray:
    return (score >= np.sort(score, axis=1)[:, -count, None]) & (score >= 0)


def _is_peak(score: np.ndarray) -> np.ndarray:
    """Return a mask of the usable slots that outscore the next usable one, such as the last to make a connection."""
    twice = np.tile(score, 2)
    index = np.where(twice >= 0, np.arange(2 * DAY), 2 * DAY - 1)
    following = np.minimum.accumulate(index[:, ::-1], axis=1)[:, ::-1][:, 1 : DAY + 1]
    return score > np.take_along_axis(twice, following, axis=1) * (1 + 1e-6)
