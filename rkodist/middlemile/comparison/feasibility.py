"""Check what many changes do to the rules at once. Violations count as in `model/rules.py`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY, slots_apart
from rkodist.middlemile.model.labor import TOLERANCE, from_each_slot_on, sort_shifts
from rkodist.middlemile.model.network import INBOUND, OUTBOUND, Network
from rkodist.middlemile.model.plan import Plan, changed_legs, trucks_of
from rkodist.middlemile.model.rules import dock_load, hourly_load

LEG_RULES = "shift", "spacing", "waves"
RULES = (*LEG_RULES, "slot_capacity", "rolling_capacity", "labor")


class _Capacity(NamedTuple):
    """A limit that the legs of one node share, in each slot."""

    rule: str
    owner: np.ndarray  # by change: its row of `excess`, or -1
    excess: np.ndarray  # the plan's load, less the limit
    added: np.ndarray  # by change: what it adds to that load


class RuleCheck:
    """The effect on the rules of each change that turns `plan` into `other`, in the order of their legs.

    Attributes
    ----------
    breaks
        By change and rule: making only this change to `plan` breaks the rule, or breaks it further.
    mends
        By change: it ends or lessens one of the violations of `plan`.
    """

    def __init__(self, network: Network, plan: Plan, other: Plan) -> None:
        self.plan = plan
        self.other = other
        self.legs = changed_legs(plan, other)
        own = _leg_violations(network, plan)
        others = _leg_violations(network, other)[self.legs]
        self._n_on_legs, self._on_legs = own.sum(), others - own[self.legs]
        self._capacities = [*self._docks(network), self._labor(network)]
        self.breaks = np.zeros((len(self.legs), len(RULES)), bool)
        self.breaks[:, : len(LEG_RULES)] = self._on_legs > 0
        self.mends_own_leg = (self._on_legs < 0).any(axis=1)
        self.mends = self.mends_own_leg.copy()
        for rule, owner, excess, added in self._capacities:
            before = excess[owner]
            self.breaks[:, RULES.index(rule)] |= ((added > 0) & (before + added > 0)).any(axis=1)
            self.mends |= ((added < 0) & (before > 0)).any(axis=1)

    def broken_by_each(self, legs: np.ndarray) -> list[tuple[str, ...]]:
        """Return for each of these legs the names of the rules that its change alone would break."""
        codes = (self.breaks[np.searchsorted(self.legs, legs)] @ (1 << np.arange(len(RULES)))).tolist()
        names = {
            code: tuple(rule for bit, rule in enumerate(RULES) if code >> bit & 1) for code in set(codes)
        }
        return [names[code] for code in codes]

    def violations_in_turn(self, legs: np.ndarray) -> np.ndarray:
        """Make these changes in turn, and return after each a count of violations that is 0 if the plan is feasible."""
        rows = np.searchsorted(self.legs, legs)
        count = self._n_on_legs
        rises = self._on_legs[rows].sum(axis=1)
        for _, owner, excess, added in self._capacities:
            count += (excess > 0).sum()
            turn = np.argsort(owner[rows], kind="stable")
            owner = owner[rows[turn]]
            added = added[rows[turn]]
            earlier = added.cumsum(axis=0, dtype=added.dtype) - added
            before = excess[owner] + earlier - earlier[np.searchsorted(owner, owner)]
            rises[turn] += np.count_nonzero(before + added > 0, axis=1) - np.count_nonzero(before > 0, axis=1)
        return count + rises.cumsum()

    def _moved_trucks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the change and the slot of each truck that is added or removed, and 1 or -1 to say which."""
        others = self.other[self.legs]
        row, slot = trucks_of(others != self.plan[self.legs])
        return row, slot, np.where(others[row, slot], 1, -1)

    def _docks(self, network: Network) -> Iterator[_Capacity]:
        """Yield the limits per slot and per hour, at the origins and then at the destinations."""
        nodes = network.nodes
        load = dock_load(network, self.plan)
        (row, slot, sign) = self._moved_trucks()
        for side, lag in (OUTBOUND, 0), (INBOUND, network.leg_lag[self.legs[row]]):
            node = network.legs.ends[side][self.legs]
            added = np.zeros((len(self.legs), DAY), np.int16)
            added[row, (slot + lag) % DAY] = sign
            by_slot = load[:, side] - nodes.per_slot[:, side, None]
            by_hour = hourly_load(load[:, side]) - nodes.per_hour[:, side, None]
            yield _Capacity("slot_capacity", node, by_slot.astype(np.int32), added)
            yield _Capacity("rolling_capacity", node, by_hour.astype(np.int32), hourly_load(added))

    def _labor(self, network: Network) -> _Capacity:
        """Return the labor limit, in shares of a station's volume. Its last row is for the legs that need no labor."""
        shifts = sort_shifts(network)

        def waiting(
            n_rows: int, row: np.ndarray, leg: np.ndarray, slot: np.ndarray, sign: np.ndarray
        ) -> np.ndarray:
            ruled = shifts.row_of_leg[leg] >= 0
            ready = np.zeros((n_rows, DAY + 1))
            leg, shift = leg[ruled], shifts.row_of_leg[leg[ruled]]
            offset = shifts.ready_offset(shift, slot[ruled] + network.leg_lag[leg])
            np.add.at(
                ready, (row[ruled], offset), sign[ruled] * shifts.leg_volume[leg] / shifts.volume[shift]
            )
            return from_each_slot_on(ready)

        leg, slot = trucks_of(self.plan)
        excess = waiting(len(shifts.station) + 1, shifts.row_of_leg[leg], leg, slot, np.ones(len(leg)))
        excess[:-1] -= shifts.capacity / shifts.volume[:, None]
        row, slot, sign = self._moved_trucks()
        added = waiting(len(self.legs), row, self.legs[row], slot, sign)
        return _Capacity("labor", shifts.row_of_leg[self.legs], excess - TOLERANCE, added)


def _leg_violations(network: Network, plan: Plan) -> np.ndarray:
    """Return by leg how far it breaks each of `LEG_RULES`, which depend on no other leg."""
    leg, slot = trucks_of(plan)
    trucks = np.bincount(leg, minlength=len(plan))
    too_close = np.zeros(len(plan), int)
    spacing = network.nodes.spacing[network.legs.origin[leg]]
    for gap in range(1, trucks.max(initial=0)):
        is_close = (leg[gap:] == leg[:-gap]) & (slots_apart(slot[gap:], slot[:-gap]) < spacing[gap:])
        too_close += np.bincount(leg[gap:][is_close], minlength=len(plan))
    closed = np.bincount(leg[~network.open_slots[leg, slot]], minlength=len(plan))
    return np.column_stack([closed, too_close, (trucks - network.legs.waves).clip(0)])
