"""The objective of a model, coverage or package speed, as a weighted sum of conditions.

For coverage, paths compete for a station's orders. For speed, each path has its own volume. In both, each step up in a
demand's value is earned if one of its paths reaches that step. With certain transit times, both are exact for any order
profile. Gains are rounded up to integers, so scaling can only loosen the bound.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from operator import itemgetter, or_

import numpy as np

from rkodist.middlemile.model.ragged import spans
from rkodist_cp.middlemile.start_times import StartTimeEncoder
from rkodist_cp.middlemile.task import TOO_EARLY
from rkodist_cp.middlemile.variables import ALWAYS, NEVER, Condition, Variables, bits

# The integer coefficients are scaled to add up to about this. Doubles still hold every such sum exactly.
RESOLUTION = 2**40

Steps = list[tuple[float, Condition]]  # a path's thresholds, with values in place of times
# For each set of paths that can cover the same demand: that demand, by the value it has from fixed paths.
DemandByPaths = dict[tuple[int, ...], dict[float, float]]


@dataclass(frozen=True)
class Scale:
    """The conversion from the model's integer gain to the true objective.

    The true objective is at most ``constant + unit * gain``, because gains are rounded up.
    """

    constant: float
    unit: float


def add_objective(variables: Variables) -> Scale:
    """Add the objective to the model, and return its conversion to the true objective."""
    paths = variables.task.paths_over(variables.legs)
    steps = _steps(variables, paths)
    demand_by_paths, constant = _demand_by_paths(variables, paths, steps)
    rewards = _rewards(demand_by_paths, steps)
    constant += rewards.pop(ALWAYS, 0.0)
    return Scale(constant, _maximize(variables, rewards))


def _steps(variables: Variables, paths: np.ndarray) -> dict[int, Steps]:
    """Return, for each path, the values that it can reach, highest first, each with its condition."""
    encoder = StartTimeEncoder(variables)
    value_by_time = variables.task.value_by_time.tolist()
    zeros = (variables.task.handling[paths] + TOO_EARLY).tolist()
    return {
        path: [
            (value_by_time[time - zero], condition)
            for time, condition in encoder.of_path(path)
            if time > zero
        ]
        for path, zero in zip(paths.tolist(), zeros, strict=True)
    }


def _demand_by_paths(
    variables: Variables, paths: np.ndarray, steps: dict[int, Steps]
) -> tuple[DemandByPaths, float]:
    """Return the demand that the free legs can change, and the objective if they gave it nothing."""
    groups = variables.task.groups
    now = variables.incumbent.path_value
    demand_by_paths: DemandByPaths = defaultdict(lambda: defaultdict(float))
    own = groups.own[paths]
    for path, demand in zip(paths[own > 0].tolist(), own[own > 0].tolist(), strict=True):
        demand_by_paths[(path,)][0.0] = demand
    constant = variables.incumbent.value - float((own * now[paths]).sum())
    touched = variables.task.groups_of_path.of_any(paths)
    if not len(touched):
        return demand_by_paths, constant

    position, group = spans(groups.offsets, touched)
    member = groups.paths[position]
    weight = groups.weight[touched]
    starts = np.searchsorted(group, np.arange(len(touched)))
    index = np.minimum(np.searchsorted(paths, member), len(paths) - 1)
    free = paths[index] == member
    best = np.array([each[0][0] if each else 0.0 for each in steps.values()])
    guaranteed = np.array([each[-1][0] if each and each[-1][1] == ALWAYS else 0.0 for each in steps.values()])
    floor = np.maximum.reduceat(np.where(free, guaranteed[index], now[member]), starts)
    constant += float((weight * (floor - np.maximum.reduceat(now[member], starts))).sum())

    can_improve = free & (best[index] > floor[group])
    competitors = member[can_improve].tolist()
    counts = np.bincount(group[can_improve], minlength=len(touched))
    columns = (column[counts > 0].tolist() for column in (counts.cumsum(), counts, floor, weight))
    for end, count, value, demand in zip(*columns, strict=True):
        demand_by_paths[tuple(competitors[end - count : end])][value] += demand
    return demand_by_paths, constant


def _rewards(demand_by_paths: DemandByPaths, steps: dict[int, Steps]) -> dict[Condition, float]:
    """Return the reward of each condition. A step up in value is earned if any of the competing paths reaches it."""
    rewards: dict[Condition, float] = defaultdict(float)
    for paths, floors in demand_by_paths.items():
        lowest = min(floors)
        events = [(value, -1, NEVER) for value in floors]
        for competitor, path in enumerate(paths):
            events += [(value, competitor, condition) for value, condition in steps[path] if value > lowest]
        events.sort(key=itemgetter(0), reverse=True)
        # Use only each path's lowest step so far. Its higher ones imply it, and would weaken the relaxation.
        conditions = [NEVER] * len(paths)
        above = 0.0
        demand = sum(floors.values())
        for value, competitor, condition in events:
            if value < above:
                rewards[reduce(or_, conditions)] += demand * (above - value)
            above = value
            if competitor < 0:
                demand -= floors[value]
            else:
                conditions[competitor] = condition
    rewards.pop(NEVER, None)
    return rewards


def _maximize(variables: Variables, rewards: dict[Condition, float]) -> float:
    """Make the sum of the rewards the model's objective, and return the true value of one integer unit."""
    one_wave = variables.task.network.legs.waves[variables.leg] == 1
    # The trucks of a one-wave leg exclude each other, so their "or" is their sum and needs no gate.
    first_of_leg = np.searchsorted(variables.row, variables.row)
    exclusive_from = np.where(one_wave, first_of_leg, np.arange(len(one_wave))).tolist()
    gains: dict[int, float] = defaultdict(float)
    gains.update((truck, bonus) for truck, bonus in enumerate(variables.bonus.tolist()) if bonus)
    for condition, reward in rewards.items():
        top = condition.bit_length() - 1
        bottom = (condition & -condition).bit_length() - 1
        if top != bottom and (top >= len(exclusive_from) or bottom < exclusive_from[top]):
            condition = variables.gate(condition)
        for bit in bits(condition):
            gains[bit] += reward
    variable = variables.add_gates(sum(1 << bit for bit in gains))
    unit = (sum(gains.values()) or 1.0) / RESOLUTION
    # CP-SAT minimizes. Writing to the proto saves a pass over the terms in Python.
    objective = variables.model.proto.objective
    objective.vars.extend([variable[bit].index for bit in gains])
    objective.coeffs.extend([-math.ceil(gain / unit) for gain in gains.values()])
    return unit
