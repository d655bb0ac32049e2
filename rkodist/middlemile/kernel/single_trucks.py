"""Move, add or drop one truck at a time, on the plan that is loaded in a state."""

import numpy as np

from rkodist.compiled.jit import kernel
from rkodist.middlemile.kernel.apply import ANY_GAIN, REJECTED, ROUNDING, retime
from rkodist.middlemile.kernel.freight import leg_cost
from rkodist.middlemile.kernel.layout import COST, NO_TRUCK, Freight, PlanState
from rkodist.middlemile.model.network import MAX_WAVES

# After each round of drops, at least this many of the next cheapest trucks are priced again.
SHORTEST_LIST = 200


def try_trucks(
    state: PlanState, trucks: np.ndarray, slots: np.ndarray | int, min_gain: float, keep: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Try each truck at its slot, as `retime` does. Returns each truck's gain and slot."""
    trucks = np.ascontiguousarray(trucks, np.int64)
    wanted = np.full(len(trucks), slots, np.int64)
    gains = np.empty(len(trucks))
    retime(state, trucks, wanted, min_gain, keep, gains, np.zeros(1, np.uint64))
    return gains, wanted


def savings(state: PlanState, cap: int, trucks: np.ndarray) -> np.ndarray:
    """Return how much of the cap on trucks or on cost is freed by dropping each of these trucks alone."""
    saved = np.ones(len(trucks))
    if cap == COST:
        _cost_savings(state.fleet.slots, state.freight, np.ascontiguousarray(trucks, np.int64), saved)
    return saved


def drop_least_useful(state: PlanState, cap: int, limit: float) -> None:
    """Drop trucks until their number or their cost is at the limit. The state must have that cap set.

    Those go first that lose the least for what they save. Pins and the cap on changes may stop it early.
    """
    used = state.move.counters[0]["used"]
    while (before := used[cap]) > limit:
        candidates = np.flatnonzero(state.fleet.slots != NO_TRUCK)
        while len(candidates) and used[cap] > limit:
            candidates = _drop_cheapest(state, cap, candidates, used[cap] - limit)
        if used[cap] == before and not _drop_extra_wave(state):
            return


def _drop_cheapest(state: PlanState, cap: int, trucks: np.ndarray, surplus: float) -> np.ndarray:
    """Drop as many of these trucks as save about the surplus. Returns those that are worth pricing again."""
    gains, _ = try_trucks(state, trucks, NO_TRUCK, ANY_GAIN, keep=False)
    saved = savings(state, cap, trucks)
    # A drop that costs more than all coverage leaves a leg empty that has to be served.
    helps = (gains > -(state.move.counters[0]["empty_price"] or np.inf) / 2) & (saved > 0)
    if not helps.any():
        return trucks[:0]
    rate = gains[helps] / saved[helps]
    order = np.argsort(-rate, kind="stable")
    ranked = trucks[helps][order]
    count = min(len(order), int(np.searchsorted(saved[helps][order].cumsum(), surplus)) + 1)

    # Of two trucks that stand in for each other, the second costs more once the first is gone, and stays. So each
    # is dropped only if it still loses less than what it saves is worth.
    prices = state.move.counters[0]["price"]
    prices[cap] = max(0.0, -rate[order[count - 1]]) * (1 + 1e-6)
    dropped, _ = try_trucks(state, ranked[:count], NO_TRUCK, -ROUNDING)
    prices[cap] = 0.0
    if (dropped == REJECTED).all():
        try_trucks(state, ranked[:1], NO_TRUCK, ANY_GAIN)  # rounding must not stall the loop
    shortlist = ranked[: max(SHORTEST_LIST, 2 * count)]
    return shortlist[state.fleet.slots[shortlist] != NO_TRUCK]


def _drop_extra_wave(state: PlanState) -> bool:
    """Drop a truck from each leg that has several, since the next drop there may then save a vehicle."""
    runs = (state.fleet.slots != NO_TRUCK).reshape(-1, MAX_WAVES)
    may_go = runs & ~state.fleet.locked.reshape(-1, MAX_WAVES) & (runs.sum(axis=1, keepdims=True) > 1)
    legs = np.flatnonzero(may_go.any(axis=1))
    gains, _ = try_trucks(state, legs * MAX_WAVES + may_go[legs].argmax(axis=1), NO_TRUCK, ANY_GAIN)
    return bool((gains != REJECTED).any())


@kernel
def _cost_savings(slots: np.ndarray, freight: Freight, trucks: np.ndarray, saved: np.ndarray) -> None:
    """Write into `saved` the cost that dropping each truck alone would save."""
    for index, truck in enumerate(trucks):
        slot = slots[truck]
        saved[index] = leg_cost(slots, freight, truck // MAX_WAVES)
        slots[truck] = NO_TRUCK
        saved[index] -= leg_cost(slots, freight, truck // MAX_WAVES)
        slots[truck] = slot
