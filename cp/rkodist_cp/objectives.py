"""Coverage or package speed, as a weighted sum of conditions."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from operator import itemgetter, or_

import numpy as np

from rkodist.middlemile.model.ragged import spans
from rkodist_cp.ladders import Ladders
from rkodist_cp.task import WORTHLESS
from rkodist_cp.variables import ALWAYS, NEVER, Condition, Variables, bits

# What all coefficients add up to. Doubles still hold every sum exactly.
RESOLUTION = 2**40

Steps = list[tuple[float, Condition]]  # a ladder with values in place of times
# For each set of competing paths: the demand, by the value that fixed paths give it anyway.
Contests = dict[tuple[int, ...], dict[float, float]]


@dataclass(frozen=True)
class Scale:
    """The true objective is at most ``constant + unit * gain``, because gains are rounded up."""

    constant: float
    unit: float


def add_objective(variables: Variables) -> Scale:
    paths = variables.task.paths_over(variables.legs)
    steps = _steps(variables, paths)
    contests, constant = _contests(variables, paths, steps)
    rewards = _rewards(contests, steps)
    constant += rewards.pop(ALWAYS, 0.0)
    return Scale(constant, _maximize(variables, rewards))


def _steps(variables: Variables, paths: np.ndarray) -> dict[int, Steps]:
    ladders, worth = Ladders(variables), variables.task.worth.tolist()
    zeros = (variables.task.handling[paths] + WORTHLESS).tolist()
    return {
        path: [(worth[time - zero], condition) for time, condition in ladders.of_path(path) if time > zero]
        for path, zero in zip(paths.tolist(), zeros, strict=True)
    }


def _contests(variables: Variables, paths: np.ndarray, steps: dict[int, Steps]) -> tuple[Contests, float]:
    """The demand that the free legs can change, and the objective if they gave it nothing."""
    groups, now = variables.task.groups, variables.standing.path_value
    contests: Contests = defaultdict(lambda: defaultdict(float))
    own = groups.own[paths]
    for path, demand in zip(paths[own > 0].tolist(), own[own > 0].tolist(), strict=True):
        contests[(path,)][0.0] = demand
    constant = variables.standing.value - float((own * now[paths]).sum())
    touched = variables.task.groups_of_path.of_any(paths)
    if not len(touched):
        return contests, constant

    position, group = spans(groups.offsets, touched)
    member, weight = groups.paths[position], groups.weight[touched]
    starts = np.searchsorted(group, np.arange(len(touched)))
    index = np.minimum(np.searchsorted(paths, member), len(paths) - 1)
    free = paths[index] == member
    best = np.array([rungs[0][0] if rungs else 0.0 for rungs in steps.values()])
    sure = np.array([rungs[-1][0] if rungs and rungs[-1][1] == ALWAYS else 0.0 for rungs in steps.values()])
    floor = np.maximum.reduceat(np.where(free, sure[index], now[member]), starts)
    constant += float((weight * (floor - np.maximum.reduceat(now[member], starts))).sum())

    hopeful = free & (best[index] > floor[group])
    rivals, counts = member[hopeful].tolist(), np.bincount(group[hopeful], minlength=len(touched))
    columns = (column[counts > 0].tolist() for column in (counts.cumsum(), counts, floor, weight))
    for end, count, value, demand in zip(*columns, strict=True):
        contests[tuple(rivals[end - count : end])][value] += demand
    return contests, constant


def _rewards(contests: Contests, steps: dict[int, Steps]) -> dict[Condition, float]:
    """Each step up in value is earned if any of the competing paths reaches it."""
    rewards: dict[Condition, float] = defaultdict(float)
    for paths, floors in contests.items():
        lowest = min(floors)
        events = [(value, -1, NEVER) for value in floors]
        for rival, path in enumerate(paths):
            events += [(value, rival, condition) for value, condition in steps[path] if value > lowest]
        events.sort(key=itemgetter(0), reverse=True)
        # Only each path's last rung counts. Its earlier ones would add nothing but a weaker relaxation.
        rungs, above, demand = [NEVER] * len(paths), 0.0, sum(floors.values())
        for value, rival, condition in events:
            if value < above:
                rewards[reduce(or_, rungs)] += demand * (above - value)
            above = value
            if rival < 0:
                demand -= floors[value]
            else:
                rungs[rival] = condition
    rewards.pop(NEVER, None)
    return rewards


def _maximize(variables: Variables, rewards: dict[Condition, float]) -> float:
    one_wave = variables.task.network.legs.waves[variables.leg] == 1
    # Bits from here up to a truck's own cannot be true together, so their "or" is their sum.
    first_of_leg = np.searchsorted(variables.row, variables.row)
    exclusive_from = np.where(one_wave, first_of_leg, np.arange(len(one_wave))).tolist()
    gains: dict[int, float] = defaultdict(float)
    gains.update((truck, bonus) for truck, bonus in enumerate(variables.bonus.tolist()) if bonus)
    for condition, reward in rewards.items():
        top, bottom = condition.bit_length() - 1, (condition & -condition).bit_length() - 1
        if top != bottom and (top >= len(exclusive_from) or bottom < exclusive_from[top]):
            condition = variables.gate(condition)
        for bit in bits(condition):
            gains[bit] += reward
    variable = variables.realize(sum(1 << bit for bit in gains))
    unit = (sum(gains.values()) or 1.0) / RESOLUTION
    # CP-SAT minimizes. Writing to the proto saves a pass over the terms in Python.
    objective = variables.model.proto.objective
    objective.vars.extend([variable[bit].index for bit in gains])
    objective.coeffs.extend([-math.ceil(gain / unit) for gain in gains.values()])
    return unit
