"""A move is a list of relocations, each a truck and its target slot.

A truck that does not fit slides to the nearest free slot in the direction of `step`. With `may_eject`, it
ejects the trucks in its way instead, and their relocations join the move. So an applied move is feasible.
"""

from rkodist.compiled.jit import inlined
from rkodist.compiled.rng import RngState, below
from rkodist.middlemile.kernel.layout import MAX_RELOCATIONS, NO_TRUCK, Fleet, Move
from rkodist.middlemile.kernel.rules import (
    NO_BLOCKER,
    blocker,
    dock_time,
    leg_of,
    nearest_fit,
    place_truck,
    remove_truck,
    wrap,
)
from rkodist.middlemile.model.clock import DAY

EARLIER = -1
EXACT = 0
LATER = 1
MAX_EJECTED = 4


@inlined
def clear_move(move: Move) -> None:
    move.counters[0].n_relocations = 0


@inlined
def is_in_move(move: Move, truck: int) -> bool:
    index = 0
    while index < move.counters[0].n_relocations and move.relocations[index].truck != truck:
        index += 1
    return index < move.counters[0].n_relocations


@inlined
def add_relocation(fleet: Fleet, move: Move, truck: int, slot: int, step: int, may_eject: bool) -> bool:
    """Add a truck to the move. Return False if it is locked or already in the move, or if the move is full."""
    counters = move.counters[0]
    if fleet.locked[truck] or counters.n_relocations == MAX_RELOCATIONS or is_in_move(move, truck):
        return False
    relocation = move.relocations[counters.n_relocations]
    relocation.truck = truck
    relocation.old = fleet.slots[truck]
    relocation.slot = slot
    relocation.step = step
    relocation.may_eject = may_eject
    counters.n_relocations += 1
    return True


@inlined
def _eject_blocker(fleet: Fleet, move: Move, index: int, rng: RngState) -> bool:
    """Remove one truck that blocks a relocation, and add a relocation for it.

    At random, it takes the vacated slot, slides earlier or later, or moves one slot back and ejects in turn.
    """
    relocation = move.relocations[index]
    other, inbound = blocker(fleet, relocation.truck, relocation.slot + 0, rng)
    if other == NO_BLOCKER:
        return False
    slot = fleet.slots[other] + 0
    step = EARLIER
    option = below(rng, 8)
    if option < 3 and relocation.old != NO_TRUCK:
        vacated = dock_time(fleet, relocation.truck, relocation.old + 0, inbound)
        slot = wrap(vacated - fleet.legs[leg_of(other)].lag) if inbound else vacated
        step = EARLIER if option else LATER
    elif option == 3:
        step = LATER
    elif option == 4:
        slot = wrap(slot - 1)
    if not add_relocation(fleet, move, other, slot, step, option == 4):
        return False
    remove_truck(fleet, other)
    return True


@inlined
def apply_move(fleet: Fleet, move: Move, rng: RngState) -> bool:
    """Carry out the relocations. If this returns False, the caller must call `restore_trucks`."""
    counters = move.counters[0]
    for index in range(counters.n_relocations):
        remove_truck(fleet, move.relocations[index].truck)
    most = counters.n_relocations + MAX_EJECTED
    index = 0
    while index < counters.n_relocations:
        relocation = move.relocations[index]
        if relocation.slot != NO_TRUCK:
            reach = 1 if relocation.may_eject or relocation.step == EXACT else DAY
            slot = nearest_fit(fleet, relocation.truck, relocation.slot + 0, relocation.step, reach)
            if slot == NO_TRUCK:
                if not relocation.may_eject:
                    return False
                allowed = fleet.legs[leg_of(relocation.truck)].allowed[relocation.slot] != 0
                relocation.may_eject = (
                    allowed and counters.n_relocations < most and _eject_blocker(fleet, move, index, rng)
                )
                continue
            place_truck(fleet, relocation.truck, slot)
        index += 1
    return True


@inlined
def changes_anything(fleet: Fleet, move: Move) -> bool:
    """Return whether the applied move has left any truck in another slot."""
    index = 0
    while index < move.counters[0].n_relocations:
        if fleet.slots[move.relocations[index].truck] != move.relocations[index].old:
            return True
        index += 1
    return False


@inlined
def restore_trucks(fleet: Fleet, move: Move) -> None:
    """Put the move's trucks back into their old slots."""
    for index in range(move.counters[0].n_relocations):
        relocation = move.relocations[index]
        if fleet.slots[relocation.truck] != relocation.old:
            remove_truck(fleet, relocation.truck)
            place_truck(fleet, relocation.truck, relocation.old)
