"""Split a network into regions with few legs between them, so that islands can change one plan together."""

import numpy as np

from rkodist.middlemile.model.network import Network

# A leg between regions is moved on stale news of its other end, so a split pays only while they are few.
LARGEST_CUT = 0.25
FEWEST_LEGS = 400
SMOOTHING_STEPS = 30


def split_nodes(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """A region for each node. Each call draws other borders."""
    origin, destination, n_nodes = network.legs.origin, network.legs.destination, network.n_nodes
    ends, other_ends = np.concatenate([origin, destination]), np.concatenate([destination, origin])
    degree = np.bincount(ends, minlength=n_nodes)
    # A region is the range of labels from its own up to that plus its size.
    region, size = np.zeros(n_nodes, int), np.full(n_nodes, count)
    while size.max() > 1:
        # Noise that has spread along the legs is nearly level within well-connected parts.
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


def most_regions(network: Network, weight: np.ndarray) -> int:
    """The largest power of two for which regions are worth it."""
    rng = np.random.default_rng(0)
    count = 1
    while network.n_legs >= 2 * count * FEWEST_LEGS:
        cuts = [weight[np.not_equal(*split_legs(network, 2 * count, rng))].sum() for _ in range(3)]
        if np.mean(cuts) > LARGEST_CUT * weight.sum():
            break
        count *= 2
    return count
