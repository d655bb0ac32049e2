"""Finds the node or path that a user names."""

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.io.names import canonical
from rkodist.middlemile.io.schema import nearest
from rkodist.middlemile.model.network import KINDS, STATION, Network


def find_station(network: Network, name: str) -> int:
    node = _find_node(network, name)
    if network.nodes.kind[node] == STATION:
        return node
    legs, kind = network.legs, KINDS[network.nodes.kind[node]].replace("_", " ")
    leaving = np.logical_or.reduceat(legs.origin[network.paths.legs] == node, network.paths.offsets[:-1])
    example = network.route_name(int((leaving * (1 + network.paths.volume)).argmax()))
    raise InputError(f"{name!r} is a {kind}. Name a station, or a path in quotes, such as {example!r}.")


def find_path(network: Network, route: str) -> int:
    nodes = [_find_node(network, name) for name in route.split(">")]
    wanted = ">".join(network.nodes.names[node] for node in nodes)
    ends_there, starts_there = network.path_station == nodes[-1], network.path_warehouse == nodes[0]
    similar = ends_there & starts_there
    if not similar.any():
        similar = ends_there if ends_there.any() else starts_there
    routes = {network.route_name(path): path for path in np.flatnonzero(similar).tolist()}
    if wanted in routes:
        return routes[wanted]
    guess = nearest(wanted, routes, 0)
    hint = f"Did you mean {guess!r}?" if guess else "A path runs from a warehouse to a station."
    raise InputError(f"The network has no path {wanted!r}. {hint}")


def _find_node(network: Network, name: str) -> int:
    numbers = {canonical(known): node for node, known in enumerate(network.nodes.names)}
    if (node := numbers.get(canonical(name).strip())) is not None:
        return node
    raise InputError(f"The network has no node {name!r}. Did you mean {nearest(name.strip(), numbers, 0)!r}?")
