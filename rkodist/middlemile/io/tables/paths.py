"""The table of paths."""

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Column, Table, merged
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex, positions
from rkodist.middlemile.io.tables.nodes import check_kind
from rkodist.middlemile.io.values.numerals import numbers
from rkodist.middlemile.model.network import SORT_CENTER, STATION, WAREHOUSE, Legs, Nodes, Paths


def read_paths(table: Table, nodes: Nodes, legs: Legs | None, index: NodeIndex) -> Paths:
    """`legs` is None where that table is unreadable, so that not every path is reported as well."""
    table.require_rows()
    n_stops = table.parse("route", _count_stops, 0)
    volume = numbers(table, "volume")

    # The stops of all routes are in one array, so that each check is vectorized.
    row_of = np.repeat(np.arange(len(table)), n_stops)
    place = np.arange(len(row_of)) - (np.cumsum(n_stops) - n_stops)[row_of]
    last = place == n_stops[row_of] - 1
    stop = _stops(table, n_stops, row_of, index)
    kinds = np.where(place == 0, WAREHOUSE, np.where(last, STATION, SORT_CENTER))
    check_kind(table, "route", stop, nodes, kinds, row_of)
    _check_loops(table, stop, row_of, index)

    origin, destination, row_of_hop = stop[~last], stop[place > 0], row_of[~last]
    hops = index.pairs(origin, destination)
    route_legs = positions(hops, index.pairs(legs.origin, legs.destination)) if legs else hops
    table.report(
        (route_legs == UNKNOWN) & (hops != UNKNOWN),
        "route",
        lambda hop: (
            f"there is no leg {index.leg_name(origin[hop], destination[hop])}. "
            "Add it to legs, or correct the route."
        ),
        alike=hops,
        row_of=row_of_hop,
    )

    earliest = table.repeats(
        table.column("route").codes - 1,
        "route",
        lambda row: quoted(table.text("route", row)),
        "The volumes are added up; delete one row if it is a copy.",
        warn=True,
    )
    first, volume = merged(earliest, volume)
    return Paths(np.append(0, np.cumsum(n_stops[first] - 1)), route_legs[first[row_of_hop]], volume)


def _count_stops(route: str) -> int:
    n_legs = route.count(">")
    if not n_legs:
        raise BadCell(f"{quoted(route)} is not a route. Join its nodes with '>', as in SW1>SC1>DS1.")
    if n_legs > limits.PATH_LEGS:
        raise BadCell(f"the route has {n_legs} legs, and the limit is {limits.PATH_LEGS}. Shorten it.")
    return n_legs + 1


def _stops(table: Table, n_stops: np.ndarray, row_of: np.ndarray, index: NodeIndex) -> np.ndarray:
    column = table.column("route")
    routes = [column.texts[code] for code in column.codes[n_stops > 0].tolist()]
    names = Column.of(">".join(routes).split(">") if routes else []).trimmed()
    table.report(
        names.codes == 0,
        "route",
        lambda stop: f"{quoted(table.text('route', row_of[stop]))} lacks a name. Add it, or delete a '>'.",
        alike=row_of,
        row_of=row_of,
    )
    return index.find(table, "route", names, row_of)


def _check_loops(table: Table, stop: np.ndarray, row_of: np.ndarray, index: NodeIndex) -> None:
    # Sorted by row and then node, a second visit stands next to the first.
    visited = stop[np.argsort(row_of * (len(index.names) + 1) + stop, kind="stable")]
    table.report(
        (visited[1:] == visited[:-1]) & (row_of[1:] == row_of[:-1]) & (visited[1:] != UNKNOWN),
        "route",
        lambda item: f"the route passes {quoted(index.names[visited[item]])} twice. Cut out the loop.",
        row_of=row_of,
    )
