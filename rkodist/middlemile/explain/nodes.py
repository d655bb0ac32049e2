"""Explains a warehouse or a sort center: the orders that pass it, its docks, and the legs that make them wait."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.stations import station_orders
from rkodist.middlemile.explain.study import Effect, Study
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import INBOUND, OUTBOUND
from rkodist.middlemile.model.rules import has_room


class Traffic(NamedTuple):
    """The orders that are assigned to some paths. A path without its trucks carries none."""

    paths: np.ndarray
    orders: float  # a day
    next_day: float  # the share of those


class Dock(NamedTuple):
    """One side of a node, with its daily trucks and the slots in which it is full."""

    side: int
    trucks: int
    full: np.ndarray  # by slot: it is open, and takes no further truck


class NodeLeg(NamedTuple):
    """A leg into or out of a node, with its orders and the most that retiming it could gain."""

    leg: int
    traffic: Traffic
    at_stake: Effect  # the gain of a truck in every slot, which no timetable of this leg beats


class NodeExplanation(NamedTuple):
    """The orders that leave a node, its docks and its legs."""

    traffic: Traffic
    at_stake: Effect  # the gain of a truck in every slot on all the legs that leave it
    docks: list[Dock]
    legs: list[NodeLeg]  # those with the most at stake first


def traffic_over(study: Study, legs: int | np.ndarray) -> Traffic:
    """Return the traffic of the paths over these legs."""
    paths = study.paths_over(legs)
    demand = study.served[paths] * study.has_trucks[paths]
    next_day = demand @ study.shares[paths, 1] / demand.sum() if demand.any() else 0.0
    return Traffic(paths, float(demand.sum() * station_orders(study.network).sum()), float(next_day))


def explain_node(study: Study, limits: SlotLimits, node: int) -> NodeExplanation:
    """Return the explanation of a warehouse or a sort center."""
    ends = study.network.legs.ends
    always = np.ones(DAY, bool)
    leaving = np.flatnonzero(ends[OUTBOUND] == node)
    legs = [
        NodeLeg(leg, traffic_over(study, leg), study.effect_of_trucks(leg, always))
        for leg in np.flatnonzero((ends[OUTBOUND] == node) | (ends[INBOUND] == node)).tolist()
    ]
    legs.sort(key=lambda each: (-round(each.at_stake.objective, 12), -each.traffic.orders))
    docks = [_dock(limits, node, side) for side in (INBOUND, OUTBOUND) if node in ends[side]]
    return NodeExplanation(traffic_over(study, leaving), study.effect_of_trucks(leaving, always), docks, legs)


def _dock(limits: SlotLimits, node: int, side: int) -> Dock:
    nodes = limits.nodes
    load = limits.load[node, side]
    room = has_room(load, nodes.per_slot[node, side], nodes.per_hour[node, side])
    return Dock(side, int(load.sum()), nodes.hours[node, side] & ~room)
