"""A move is a list of wishes: trucks, and the slots that they would like.

A wish that does not fit slides along by its `step`, or, with `force`, pushes others aside,
which then have wishes of their own. So a granted move never breaks a rule.
"""

from rkodist.compiled.jit import inlined
from rkodist.compiled.rng import RngState, below
from rkodist.middlemile.kernel.docks import NOBODY, blocker, dock_time, leg_of, lift, nearest_fit, put, wrap
from rkodist.middlemile.kernel.layout import MAX_WISHES, NO_TRUCK, Fleet, Move
from rkodist.middlemile.model.clock import DAY

EARLIER, EXACT, LATER = -1, 0, 1
MAX_PUSHED = 4


@inlined
def clear_wishes(move: Move) -> None:
    move.tally[0].n_wishes = 0


@inlined
def is_wished(move: Move, truck: int) -> bool:
    index = 0
    while index < move.tally[0].n_wishes and move.wishes[index].truck != truck:
        index += 1
    return index < move.tally[0].n_wishes


@inlined
def add_wish(fleet: Fleet, move: Move, truck: int, slot: int, step: int, force: bool) -> bool:
    tally = move.tally[0]
    if fleet.locked[truck] or tally.n_wishes == MAX_WISHES or is_wished(move, truck):
        return False
    wish = move.wishes[tally.n_wishes]
    wish.truck, wish.old, wish.slot, wish.step, wish.force = truck, fleet.slots[truck], slot, step, force
    tally.n_wishes += 1
    return True


@inlined
def _push_aside(fleet: Fleet, move: Move, index: int, rng: RngState) -> bool:
    """Lift one truck that is in the way of a wish, and give it a wish of its own."""
    wish = move.wishes[index]
    other, inbound = blocker(fleet, wish.truck, wish.slot + 0, rng)
    if other == NOBODY:
        return False
    slot, step = fleet.slots[other] + 0, EARLIER
    way_out = below(rng, 8)
    if way_out < 3 and wish.old != NO_TRUCK:
        vacated = dock_time(fleet, wish.truck, wish.old + 0, inbound)
        slot = wrap(vacated - fleet.legs[leg_of(other)].transit) if inbound else vacated
        step = EARLIER if way_out else LATER
    elif way_out == 3:
        step = LATER
    elif way_out == 4:
        slot = wrap(slot - 1)
    if not add_wish(fleet, move, other, slot, step, way_out == 4):
        return False
    lift(fleet, other)
    return True


@inlined
def grant_wishes(fleet: Fleet, move: Move, rng: RngState) -> bool:
    """Move the trucks. After a failure, `restore_trucks` has to follow."""
    tally = move.tally[0]
    for index in range(tally.n_wishes):
        lift(fleet, move.wishes[index].truck)
    most = tally.n_wishes + MAX_PUSHED
    index = 0
    while index < tally.n_wishes:
        wish = move.wishes[index]
        if wish.slot != NO_TRUCK:
            reach = 1 if wish.force or wish.step == EXACT else DAY
            slot = nearest_fit(fleet, wish.truck, wish.slot + 0, wish.step, reach)
            if slot == NO_TRUCK:
                if not wish.force:
                    return False
                allowed = fleet.legs[leg_of(wish.truck)].allowed[wish.slot] != 0
                wish.force = allowed and tally.n_wishes < most and _push_aside(fleet, move, index, rng)
                continue
            put(fleet, wish.truck, slot)
        index += 1
    return True


@inlined
def changes_anything(fleet: Fleet, move: Move) -> bool:
    index = 0
    while index < move.tally[0].n_wishes:
        if fleet.slots[move.wishes[index].truck] != move.wishes[index].old:
            return True
        index += 1
    return False


@inlined
def restore_trucks(fleet: Fleet, move: Move) -> None:
    for index in range(move.tally[0].n_wishes):
        wish = move.wishes[index]
        if fleet.slots[wish.truck] != wish.old:
            lift(fleet, wish.truck)
            put(fleet, wish.truck, wish.old)
