"""Move, add or drop one truck at a time, on the plan that is loaded in a state."""

import numpy as np

from rkodist.middlemile.kernel.apply import ANY_GAIN, REJECTED, ROUNDING, retime
from rkodist.middlemile.kernel.layout import NO_TRUCK, PlanState

SHORTEST_LIST = 200


def try_trucks(
    state: PlanState, trucks: np.ndarray, slots: np.ndarray | int, min_gain: float, keep: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Try each truck at its slot, as `retime` does. Returns each truck's gain and slot."""
    trucks = np.ascontiguousarray(trucks, np.int64)
    wanted, gains = np.full(len(trucks), slots, np.int64), np.empty(len(trucks))
    retime(state, trucks, wanted, min_gain, keep, gains, np.zeros(1, np.uint64))
    return gains, wanted


def count_trucks(state: PlanState) -> int:
    return int((state.fleet.slots != NO_TRUCK).sum())


def drop_least_useful(state: PlanState, keep: int) -> None:
    """Drop trucks until `keep` are left, or until pins and the cap on changes allow no more."""
    while (count := count_trucks(state)) > keep:
        candidates = np.flatnonzero(state.fleet.slots != NO_TRUCK)
        while len(candidates) and (surplus := count_trucks(state) - keep) > 0:
            candidates = _drop_cheapest(state, candidates, surplus)
        if count_trucks(state) == count:
            return


def _drop_cheapest(state: PlanState, trucks: np.ndarray, most: int) -> np.ndarray:
    """Drop up to `most` of these trucks. Returns those that are worth pricing again."""
    gains, _ = try_trucks(state, trucks, NO_TRUCK, ANY_GAIN, keep=False)
    order = np.argsort(-gains, kind="stable")[: (gains != REJECTED).sum()]
    if not len(order):
        return order
    cheapest, before = order[:most], count_trucks(state)
    # Of two trucks that stand in for each other, the second costs more once the first is gone, and stays.
    try_trucks(state, trucks[cheapest], NO_TRUCK, gains[cheapest[-1]] * (1 + 1e-6) - ROUNDING)
    if count_trucks(state) == before:
        try_trucks(state, trucks[cheapest[:1]], NO_TRUCK, ANY_GAIN)  # rounding must not stall the loop
    shortlist = trucks[order[: max(SHORTEST_LIST, 2 * most)]]
    return shortlist[state.fleet.slots[shortlist] != NO_TRUCK]
