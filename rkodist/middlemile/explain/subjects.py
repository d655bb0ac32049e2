"""Finds the node, leg or path that a user names."""

from typing import NamedTuple

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.io.schema import nearest
from rkodist.middlemile.io.tables.names import canonical
from rkodist.middlemile.model.network import STATION, WAREHOUSE, Network


class Route(NamedTuple):
    """A leg from a warehouse to a station can be a path too. One of the two is always set."""

    path: int | None
    leg: int | None


def find_route(network: Network, route: str) -> Route:
    nodes = [find_node(network, name) for name in route.split(">")]
    wanted = ">".join(network.nodes.names[node] for node in nodes)
    similar = _similar(network.path_warehouse == nodes[0], network.path_station == nodes[-1])
    paths = dict(zip(network.route_names(similar), similar, strict=True))
    similar = _similar(network.legs.origin == nodes[0], network.legs.destination == nodes[-1])
    legs = {network.leg_name(leg): leg for leg in similar} if len(nodes) == 2 else {}
    if wanted in paths or wanted in legs:
        return Route(paths.get(wanted), legs.get(wanted))
    from_end_to_end = network.nodes.kind[[nodes[0], nodes[-1]]].tolist() == [WAREHOUSE, STATION]
    guess = nearest(wanted, paths if from_end_to_end or not legs else legs, 0)
    hint = f"Did you mean {guess!r}?" if guess else "A path runs from a warehouse to a station."
    raise InputError(f"The network has no {'leg or path' if len(nodes) == 2 else 'path'} {wanted!r}. {hint}")


def _similar(starts_there: np.ndarray, ends_there: np.ndarray) -> list[int]:
    """Those with both ends right, or failing that, with one."""
    choices = starts_there & ends_there, ends_there
    return np.flatnonzero(next((each for each in choices if each.any()), starts_there)).tolist()


def find_node(network: Network, name: str) -> int:
    numbers = {canonical(known): node for node, known in enumerate(network.nodes.names)}
    if (node := numbers.get(canonical(name).strip())) is not None:
        return node
    raise InputError(f"The network has no node {name!r}. Did you mean {nearest(name.strip(), numbers, 0)!r}?")
