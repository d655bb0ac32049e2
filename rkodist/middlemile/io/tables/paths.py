"""The table of paths."""

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Column, Table, merged
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex, positions
from rkodist.middlemile.io.tables.nodes import check_kind
from rkodist.middlemile.io.values.numerals import numbers
from rkodist.middlemile.model.network import SORT_CENTER, STATION, WAREHOUSE, Legs, Nodes, Paths, Unrouted
from rkodist.middlemile.model.routing import quickest_routes


def read_paths(
    table: Table, nodes: Nodes, legs: Legs | None, index: NodeIndex
) -> tuple[Paths, Unrouted | None]:
    """Return the paths that have a route, and any that have none.

    `legs` is None if that table is unreadable. Routes are then not checked against it, as every one would fail.
    """
    table.require_rows()
    volume = numbers(table, "volume")
    by_ends = rows_by_ends(table)
    unrouted = _fill_in_routes(table, by_ends, volume, nodes, legs, index) if by_ends.any() else None
    n_stops = table.parse("route", _count_stops, 0, empty_ok=True)
    if "route" in table.columns:
        is_empty = ~table.given("route") & ~by_ends
        table.report(is_empty, "route", lambda _: "is empty. Fill it in, or delete the row.", alike=is_empty)

    # The stops of all routes are in one array, so that each check is vectorized.
    row_of = np.repeat(np.arange(len(table)), n_stops)
    place = np.arange(len(row_of)) - (np.cumsum(n_stops) - n_stops)[row_of]
    last = place == n_stops[row_of] - 1
    stop = _stops(table, n_stops, row_of, index)
    kinds = np.where(place == 0, WAREHOUSE, np.where(last, STATION, SORT_CENTER))
    check_kind(table, "route", stop, nodes, kinds, row_of)
    _check_loops(table, stop, row_of, index)

    origin = stop[~last]
    destination = stop[place > 0]
    row_of_hop = row_of[~last]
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
    has_route = n_stops[first] > 0
    offsets = np.append(0, np.cumsum(n_stops[first][has_route] - 1))
    return Paths(offsets, route_legs[first[row_of_hop]], volume[has_route]), unrouted


def rows_by_ends(table: Table) -> np.ndarray:
    """Return the rows that give an origin and a destination in place of a route."""
    return ~table.given("route") & table.given("origin") & table.given("destination")


def _fill_in_routes(
    table: Table, by_ends: np.ndarray, volume: np.ndarray, nodes: Nodes, legs: Legs | None, index: NodeIndex
) -> Unrouted | None:
    """Write the quickest route into each row that gives its ends. Returns the paths that have none."""
    # Beside a route, these columns may hold anything.
    columns = {name: table.column(name) for name in ("origin", "destination")}
    origin, destination = (
        index.find(table, name, Column(column.texts, column.codes * by_ends))
        for name, column in columns.items()
    )
    check_kind(table, "origin", origin, nodes, WAREHOUSE)
    check_kind(table, "destination", destination, nodes, STATION)
    table.report(
        (origin == destination) & (origin != UNKNOWN),
        "destination",
        lambda _: "the path ends where it starts, so no truck carries it. Delete the row.",
    )
    if legs is None or table.problems.errors:
        return None
    rows = np.flatnonzero(by_ends)
    given = table.column("route")
    texts = [given.texts[code] for code in given.codes.tolist()]
    for row, route in zip(
        rows.tolist(), quickest_routes(nodes, legs, origin[rows], destination[rows]), strict=True
    ):
        texts[row] = ">".join(nodes.names[node] for node in route)
    table.columns["route"] = Column.of(texts)

    lost = ~table.given("route") & by_ends
    if not lost.any():
        return None
    table.report(
        lost,
        "destination",
        lambda row: (
            f"no legs lead from {quoted(nodes.names[origin[row]])} through sort centers to "
            f"{quoted(nodes.names[destination[row]])}. In all, {volume[lost].sum():,.10g} packages a day have no route "
            "and count as unserved. Add a leg if that is not meant."
        ),
        alike=lost,
        warn=not lost.all(),
    )
    return Unrouted(origin[lost], destination[lost], volume[lost])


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
