"""Split a network into regions, so that islands can change one plan together.

A leg belongs to the region of its destination. The trucks that compete hardest, for one inbound dock and for the same
orders, then stay together. Connections across a border may be stale for an epoch, and repair settles outbound docks.
"""

import numpy as np

from rkodist.middlemile.model.network import Network

# Beyond these limits, merging the regions loses about as much as further islands gain.
MAX_CUT_SHARE = 0.6
MIN_LEGS_PER_REGION = 250
SMOOTHING_STEPS = 30


def split_nodes(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return a region for each node, by random recursive bisection. Each call gives other borders."""
    origin = network.legs.origin
    destination = network.legs.destination
    n_nodes = network.n_nodes
    ends = np.concatenate([origin, destination])
    other_ends = np.concatenate([destination, origin])
    degree = np.bincount(ends, minlength=n_nodes)
    # A node brings its inbound legs as work. The small extra spreads the nodes that have none.
    work = np.bincount(destination, minlength=n_nodes) + 1e-3
    # A region is the range of labels from its own up to that plus its size.
    region = np.zeros(n_nodes, int)
    size = np.full(n_nodes, count)
    while size.max() > 1:
        # Random values, smoothed along the legs, become nearly equal within well-connected parts.
        height = rng.standard_normal(n_nodes)
        for _ in range(SMOOTHING_STEPS):
            height = (height + np.bincount(ends, height[other_ends], n_nodes)) / (degree + 1)
        order = np.lexsort((height, region))
        load = np.bincount(region, work, count)
        below = np.empty(n_nodes)
        below[order] = work[order].cumsum() - (load.cumsum() - load)[region[order]]
        lower = size // 2
        upper = (below * size > lower * load[region]) | (size == 1)
        region = region + upper * lower
        size = np.where(upper, size - lower, lower)
    return region


def split_legs(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """Split the nodes, and return the region of each leg's origin and of its destination."""
    return split_nodes(network, count, rng)[np.stack([network.legs.origin, network.legs.destination])]


def max_region_count(network: Network, weight: np.ndarray) -> int:
    """Return the largest power of two that gives large enough regions, with little enough weight on border legs."""
    rng = np.random.default_rng(0)
    count = 1
    while network.n_legs >= 2 * count * MIN_LEGS_PER_REGION:
        if weight[np.not_equal(*split_legs(network, 2 * count, rng))].sum() > MAX_CUT_SHARE * weight.sum():
            break
        count *= 2
    return count
