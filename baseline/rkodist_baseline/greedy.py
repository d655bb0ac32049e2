"""The paper's greedy: legs into stations first, then legs into sort centers, each time the largest gain."""

import heapq
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rkodist.middlemile.kernel.apply import ANY_GAIN, BEST_SLOT, REJECTED, ROUNDING
from rkodist.middlemile.kernel.layout import NO_TRUCK
from rkodist.middlemile.kernel.single_trucks import try_trucks
from rkodist.middlemile.model.network import MAX_WAVES, STATION, WAREHOUSE
from rkodist.middlemile.model.plan import Plan, empty_plan
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.search.interrupts import never


def greedy(problem: MiddleMile, out_of_time: Callable[[], bool] = never) -> Plan:
    """Return the greedy plan, which places the trucks stage by stage, backward from the stations.

    Legs of a later stage count as leaving whenever they are needed, which is the paper's proxy. The first stage would
    use up a cap on trucks or cost, so such a cap is met afterwards, by dropping trucks.
    """
    if problem.constraints.caps_fleet:
        uncapped = replace(problem, constraints=problem.constraints.without_fleet_caps())
        return problem.repair(greedy(uncapped, out_of_time))
    network = problem.network
    state = problem.state
    suffixes = state.journeys.suffixes
    slots = state.fleet.slots
    stage_of_leg = _stages(problem)
    trucks = problem.decoder.trucks
    problem.load(problem.slots_of(empty_plan(network)))
    try:
        for stage in np.unique(stage_of_leg):
            suffixes["on_demand"] = stage_of_leg[suffixes["leg"]] > stage
            problem.load(slots.copy())
            for wave in range(MAX_WAVES):
                due = (stage_of_leg[trucks // MAX_WAVES] == stage) & (trucks % MAX_WAVES == wave)
                _place(problem, trucks[due & (slots[trucks] == NO_TRUCK)], wave == 0, out_of_time)
    finally:
        suffixes["on_demand"] = False
    return plan_of(slots)


def _stages(problem: MiddleMile) -> np.ndarray:
    """Return the stage in which each leg gets its trucks.

    Legs into stations come first, then legs between sort centers, the nearest to a station first, and last the legs out
    of warehouses.
    """
    network = problem.network
    paths = problem.network.paths
    legs_after = np.repeat(paths.offsets[1:], np.diff(paths.offsets)) - 1 - np.arange(len(paths.legs))
    last_stage = legs_after.max() + 1
    stage = np.full(network.n_legs, last_stage)
    np.minimum.at(stage, paths.legs, legs_after)
    stage[network.nodes.kind[network.legs.origin] == WAREHOUSE] = last_stage
    stage[network.nodes.kind[network.legs.destination] == STATION] = 0
    return stage


def _place(
    problem: MiddleMile, trucks: np.ndarray, accept_zero_gain: bool, out_of_time: Callable[[], bool]
) -> None:
    """Place the trucks at their best slots, the largest gain first.

    This is a lazy greedy: gains mostly shrink as trucks are placed, so only the top of the queue is evaluated again.
    """
    state = problem.state
    min_gain = ANY_GAIN if accept_zero_gain else ROUNDING
    if out_of_time():
        return
    gains, _ = try_trucks(state, trucks, BEST_SLOT, min_gain, keep=False)
    queue = [
        (-gain, truck)
        for gain, truck in zip(gains.tolist(), trucks.tolist(), strict=True)
        if gain != REJECTED
    ]
    heapq.heapify(queue)
    while queue and not out_of_time():
        truck = np.array([heapq.heappop(queue)[1]])
        (gain,), slot = try_trucks(state, truck, BEST_SLOT, min_gain, keep=False)
        if gain == REJECTED:
            continue
        if queue and gain < -queue[0][0] - ROUNDING:
            heapq.heappush(queue, (-gain, int(truck[0])))
        else:
            try_trucks(state, truck, slot, ANY_GAIN)
