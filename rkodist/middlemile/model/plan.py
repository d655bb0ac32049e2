"""A plan is a boolean array (leg, slot): true where a truck departs."""

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import Network

Plan = np.ndarray


def empty_plan(network: Network) -> Plan:
    return np.zeros((network.n_legs, DAY), bool)


def trucks_of(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the leg and slot of each truck."""
    return np.divmod(np.flatnonzero(plan), DAY)


def changed_legs(old: Plan, new: Plan) -> np.ndarray:
    """Return the legs whose departures differ between two plans."""
    return np.flatnonzero((old != new).any(axis=1))


def unserved_legs(network: Network, plan: Plan) -> np.ndarray:
    """Return a mask of the legs that a path uses and that have no truck."""
    return network.is_on_a_path & ~plan.any(axis=1)
