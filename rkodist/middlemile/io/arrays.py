"""Converts a network to and from named arrays, so that a run can store a copy and notice a changed source."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from rkodist.middlemile.model.network import Demand, Legs, Network, Nodes, Paths, Unrouted
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.search.checkpoint import prefixed, under
from rkodist.search.problem import Arrays
from rkodist.storage.files import fingerprint

PARTS: dict[str, type] = {
    "nodes": Nodes,
    "legs": Legs,
    "paths": Paths,
    "demand": Demand,
    "transit_times": TransitTimes,
    "unrouted": Unrouted,
}
ONLY_FOR_THE_MAP = ("nodes/latitude", "nodes/longitude")


def pack_network(network: Network) -> tuple[dict[str, Any], Arrays]:
    """Return the network's tuples of names, which suit JSON, and its arrays."""
    names = {}
    arrays = {"placed_by": network.placed_by}
    for name in PARTS:
        if (part := getattr(network, name)) is not None:
            values = {field.name: getattr(part, field.name) for field in fields(part)}
            names[name] = {key: value for key, value in values.items() if isinstance(value, tuple)}
            columns = {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
            arrays |= prefixed(name, columns)
    return names, arrays


def unpack_network(names: dict[str, Any], arrays: Arrays, source: str) -> Network:
    """Rebuild a network from the result of `pack_network`."""
    parts = {
        name: PARTS[name](**under(name, arrays), **{key: tuple(value) for key, value in texts.items()})
        for name, texts in names.items()
    }
    parts.setdefault("demand", None)
    return Network(**parts, placed_by=arrays["placed_by"], source=source)


def network_fingerprint(network: Network) -> str:
    """Return a hash of the network's contents, apart from its coordinates.

    It covers the parsed values, so saving the tables in another format does not change it.
    """
    names, arrays = pack_network(network)
    meaning = {
        name: array.astype(float).round(9) for name, array in arrays.items() if name not in ONLY_FOR_THE_MAP
    }
    return fingerprint(meaning, json.dumps(names))
