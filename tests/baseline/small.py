"""Small networks whose best departures a reader can work out."""

import numpy as np

from rkodist.middlemile import read_network
from rkodist.middlemile.model.clock import clock_time
from support import write_network


def network_of(folder, nodes, legs, paths):
    headers = "node,kind,cutoff,outbound_per_hour\n", "origin,destination,transit_minutes\n", "route,volume\n"
    return read_network(
        write_network(folder, nodes=headers[0] + nodes, legs=headers[1] + legs, paths=headers[2] + paths)
    )


def departures(plan):
    return [clock_time(slot) for slot in np.nonzero(plan)[1]]
