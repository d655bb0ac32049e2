"""A plan is a boolean array (leg, slot): true where a truck departs."""

import numpy as np

from rkodist.middlemile.clock import DAY
from rkodist.middlemile.network import Network

Plan = np.ndarray


def empty_plan(network: Network) -> Plan:
    return np.zeros((network.n_legs, DAY), bool)
