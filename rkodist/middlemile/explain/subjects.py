"""Finds the node, leg or path that a user names."""

from typing import NamedTuple

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.io.schema import nearest
from rkodist.middlemile.io.tables.names import canonical
from rkodist.middlemile.model.network import SORT_CENTER, STATION, WAREHOUSE, Network


class Subject(NamedTuple):
    """What a name stands for. A leg can be a whole path too, and a station can be a warehouse or a sort center."""

    path: int | None = None
    leg: int | None = None
    station: int | None = None
    hub: int | None = None  # a warehouse or a sort center


def find_subject(network: Network, name: str) -> Subject:
    """Return the node, leg or path with this name, or raise `InputError`."""
    if ">" in name:
        return find_route(network, name)
    node = find_node(network, name)
    is_hub = network.nodes.has_role(WAREHOUSE)[node] or network.nodes.has_role(SORT_CENTER)[node]
    return Subject(
        station=node if network.nodes.has_role(STATION)[node] else None, hub=node if is_hub else None
    )


def find_route(network: Network, route: str) -> Subject:
    """Return the leg or path that a route such as ``A>B`` names, or raise `InputError` with the nearest one."""
    nodes = [find_node(network, name) for name in route.split(">")]
    wanted = ">".join(network.nodes.names[node] for node in nodes)
    similar = _similar(network.path_warehouse == nodes[0], network.path_station == nodes[-1])
    paths = dict(zip(network.route_names(similar), similar, strict=True))
    similar = _similar(network.legs.origin == nodes[0], network.legs.destination == nodes[-1])
    legs = {network.leg_name(leg): leg for leg in similar} if len(nodes) == 2 else {}
    if wanted in paths or wanted in legs:
        return Subject(paths.get(wanted), legs.get(wanted))
    from_end_to_end = (
        network.nodes.has_role(WAREHOUSE)[nodes[0]] and network.nodes.has_role(STATION)[nodes[-1]]
    )
    guess = nearest(wanted, paths if from_end_to_end or not legs else legs, 0)
    hint = f"Did you mean {guess!r}?" if guess else "A path runs from a warehouse to a station."
    raise InputError(f"The network has no {'leg or path' if len(nodes) == 2 else 'path'} {wanted!r}. {hint}")


def _similar(starts_there: np.ndarray, ends_there: np.ndarray) -> list[int]:
    """Return the indices at which both ends match, or failing that the far end, or failing that the start."""
    choices = starts_there & ends_there, ends_there
    return np.flatnonzero(next((each for each in choices if each.any()), starts_there)).tolist()


def find_node(network: Network, name: str) -> int:
    """Return the index of the node with this name, or raise `InputError` with the nearest name."""
    numbers = {canonical(known): node for node, known in enumerate(network.nodes.names)}
    if (node := numbers.get(canonical(name).strip())) is not None:
        return node
    raise InputError(f"The network has no node {name!r}. Did you mean {nearest(name.strip(), numbers, 0)!r}?")
