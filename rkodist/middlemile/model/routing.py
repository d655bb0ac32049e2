"""Finds the route of a path that is given by its ends."""

import numpy as np

from rkodist.middlemile.model.network import SORT_CENTER, Legs, Nodes

# The most cells of a table by warehouse and leg that are held at once, which bounds the memory.
CELLS_AT_ONCE = 4_000_000


def quickest_routes(nodes: Nodes, legs: Legs, origin: np.ndarray, destination: np.ndarray) -> list[list[int]]:
    """Return the nodes of each pair's route, or an empty list where there is none.

    A route passes only sort centers. It has the fewest slots of transit and transfer, and among equals the fewest
    legs. Names break further ties, so that a route does not depend on the order of the rows, or on other lanes.
    """
    # SciPy is slow to import, and most networks give their routes.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    # Each node has a second vertex, from which its own packages start without a transfer.
    count = len(nodes.names)
    onward = np.flatnonzero(nodes.has_role(SORT_CENTER)[legs.origin])
    transfer = nodes.processing if nodes.transfer is None else nodes.transfer
    tail = np.concatenate([count + legs.origin, legs.origin[onward]])
    head = np.concatenate([legs.destination, legs.destination[onward]])
    slots = np.concatenate([legs.transit, (legs.transit + transfer[legs.origin])[onward]])
    # A route has fewer legs than the network has nodes, so those only break ties.
    length = slots * count + 1.0
    graph = csr_array((length, (tail.astype(np.int32), head.astype(np.int32))), shape=(2 * count, 2 * count))
    by_name = np.argsort(np.array(nodes.names))
    name_rank = by_name.argsort()[tail % count]

    routes: list[list[int]] = [[] for _ in origin]
    warehouses = np.unique(origin)
    for batch in np.array_split(warehouses, len(warehouses) * max(len(tail), count) // CELLS_AT_ONCE + 1):
        distance = dijkstra(graph, indices=count + batch)
        row, edge = np.nonzero(
            (distance[:, tail] + length == distance[:, head]) & np.isfinite(distance[:, head])
        )
        before = np.full((len(batch), count), count)
        np.minimum.at(before, (row, head[edge]), name_rank[edge])
        for pair in np.flatnonzero(np.isin(origin, batch)).tolist():
            own = before[batch.searchsorted(origin[pair])]
            route = [int(destination[pair])]
            while route[-1] != origin[pair] and own[route[-1]] < count:
                route.append(int(by_name[own[route[-1]]]))
            routes[pair] = route[::-1] if len(route) > 1 else []
    return routes
