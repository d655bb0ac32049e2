"""Split a network into regions with few legs between them, so that islands can change one plan together."""

import numpy as np

from rkodist.middlemile.model.network import Network

# An island sees stale times at the far end of a cut leg, so a split pays only if little demand is cut.
MAX_CUT_SHARE = 0.25
MIN_LEGS_PER_REGION = 400
SMOOTHING_STEPS = 30


def split_nodes(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """A region for each node, by random recursive bisection. Each call gives other borders."""
    origin, destination, n_nodes = network.legs.origin, network.legs.destination, network.n_nodes
    ends, other_ends = np.concatenate([origin, destination]), np.concatenate([destination, origin])
    degree = np.bincount(ends, minlength=n_nodes)
    # A region is the range of labels from its own up to that plus its size.
    region, size = np.zeros(n_nodes, int), np.full(n_nodes, count)
    while size.max() > 1:
        # Random values, smoothed along the legs, become nearly equal within well-connected parts.
        height = rng.standard_normal(n_nodes)
        for _ in range(SMOOTHING_STEPS):
            height = (height + np.bincount(ends, height[other_ends], n_nodes)) / (degree + 1)
        order = np.lexsort((height, region))
        load = np.bincount(region, degree, count)
        below = np.empty(n_nodes)
        below[order] = degree[order].cumsum() - (load.cumsum() - load)[region[order]]
        lower = size // 2
        upper = (below * size > lower * load[region]) | (size == 1)
        region, size = region + upper * lower, np.where(upper, size - lower, lower)
    return region


def split_legs(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """The region of each leg's origin, and of its destination."""
    return split_nodes(network, count, rng)[np.stack([network.legs.origin, network.legs.destination])]


def max_region_count(network: Network, weight: np.ndarray) -> int:
    """The largest power of two that gives large enough regions and a small enough cut."""
    rng = np.random.default_rng(0)
    count = 1
    while network.n_legs >= 2 * count * MIN_LEGS_PER_REGION:
        cuts = [weight[np.not_equal(*split_legs(network, 2 * count, rng))].sum() for _ in range(3)]
        if np.mean(cuts) > MAX_CUT_SHARE * weight.sum():
            break
        count *= 2
    return count
