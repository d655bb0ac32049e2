"""The paper's decoder: a key for each leg and wave picks one of the leg's slots, or no truck."""

import numpy as np

from rkodist.middlemile.kernel.build import all_trucks
from rkodist.middlemile.kernel.layout import NO_TRUCK
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan, trucks_of

Slots = np.ndarray  # a plan as the kernels hold it: the slot of each truck, or NO_TRUCK


class Decoder:
    """The mapping between random keys and slots.

    A key's range is cut into equal bins: one for each slot of the leg's domain in the order of the day, and a last
    one for no truck.
    """

    def __init__(self, network: Network, domains: np.ndarray) -> None:
        self.trucks = all_trucks(network)
        self._legs = self.trucks // MAX_WAVES
        self._n_slots = network.n_legs * MAX_WAVES
        sizes = domains.sum(axis=1)
        self._bins = sizes[self._legs] + 1
        self._slot_of_bin = np.full((network.n_legs, DAY + 1), NO_TRUCK, np.int16)
        self._slot_of_bin[np.arange(DAY + 1) < sizes[:, None]] = np.nonzero(domains)[1]
        # A slot outside the domain gets the bin of the next one, since pruning drops a slot in favor of a later one.
        before = domains.cumsum(axis=1, dtype=np.int16) - domains
        self._bin_of_slot = np.where(before < sizes[:, None], before, 0)

    def decode(self, keys: np.ndarray) -> Slots:
        """Return the slot that each truck's key picks."""
        slots = np.full(self._n_slots, NO_TRUCK, np.int16)
        bins = np.clip((keys * self._bins).astype(int), 0, self._bins - 1)
        slots[self.trucks] = self._slot_of_bin[self._legs, bins]
        return slots

    def encode(self, slots: Slots) -> np.ndarray:
        """Return the keys for these slots, each in the middle of its bin."""
        own = slots[self.trucks]
        bins = np.where(own == NO_TRUCK, self._bins - 1, self._bin_of_slot[self._legs, own % DAY])
        return (bins + 0.5) / self._bins


def plan_of(slots: Slots) -> Plan:
    """Convert the kernels' slots to a plan."""
    plan = np.zeros((len(slots) // MAX_WAVES, DAY), bool)
    trucks = np.flatnonzero(slots != NO_TRUCK)
    plan[trucks // MAX_WAVES, slots[trucks]] = True
    return plan


def slots_of(plan: Plan, waves: np.ndarray, pinned: Plan | None = None) -> Slots:
    """Convert a plan to the kernels' slots.

    Pinned trucks take the first waves. A leg that has more trucks than waves loses its earliest.
    """
    slots = np.full(len(plan) * MAX_WAVES, NO_TRUCK, np.int16)
    leg, slot = trucks_of(plan if pinned is None else plan | pinned)
    if pinned is not None:
        order = np.lexsort((pinned[leg, slot], leg))
        leg = leg[order]
        slot = slot[order]
    wave = np.searchsorted(leg, leg, side="right") - 1 - np.arange(len(leg))
    kept = wave < waves[leg]
    slots[leg[kept] * MAX_WAVES + wave[kept]] = slot[kept]
    return slots
