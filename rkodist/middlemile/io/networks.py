"""Puts a network together from its tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.io.accounting import table_for, with_table, without_table
from rkodist.middlemile.io.options import checked_options
from rkodist.middlemile.io.problems import Problems, printable, quoted
from rkodist.middlemile.io.schema import (
    DEMAND,
    INVENTORY,
    LEGS,
    NETWORK_TABLES,
    NODES,
    ORDER_PROFILE,
    PATHS,
    TRANSIT_TIMES,
    Schema,
)
from rkodist.middlemile.io.sources import Schemas, network_tables
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.tables.demand import read_demand, read_order_profile
from rkodist.middlemile.io.tables.legs import read_legs
from rkodist.middlemile.io.tables.names import NodeIndex
from rkodist.middlemile.io.tables.nodes import read_nodes
from rkodist.middlemile.io.tables.paths import read_paths, rows_by_ends
from rkodist.middlemile.io.tables.transit_times import read_transit_times
from rkodist.middlemile.io.tables.volumes import check_sorters, warn_of_volumes
from rkodist.middlemile.io.values.numerals import require_total
from rkodist.middlemile.model.account import Account, ReadOptions
from rkodist.middlemile.model.network import SIDES, STATION, Network, Nodes

Location = str | os.PathLike[str]


def read_network(
    path: str | os.PathLike,
    transit_times: Location | None = None,
    *,
    encoding: str | None = None,
    round_departures: bool = False,
    date_order: str | None = None,
    columns: Mapping[str, Any] | None = None,
    tables: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
) -> Network:
    """Read and validate a network. The keyword options also hold for the plans and logs that are read with it.

    Parameters
    ----------
    path
        A folder of CSV, TSV or Parquet tables, or a workbook with a sheet for each table.
    transit_times
        A file that takes the place of the network's own table of transit times, which is then not read.
    encoding
        The code page of text files that are not Unicode, such as ``"cp1254"``. By default it is guessed.
    round_departures
        Round a plan's departures to the nearest quarter hour, where they would be refused.
    date_order
        How a trip log writes a date such as 24/03/25, where its other dates leave that open: ``"dmy"``, ``"mdy"``
        or ``"ymd"``, or ``"unix"`` for Unix time.
    columns
        Your own headings, each with its column: ``{"Dwell": "processing_minutes"}``. Under a table's name
        they hold for that table alone: ``{"legs": {"Drive": "transit_hours"}}``.
    tables
        The file or sheet of a table, where it has another name: ``{"legs": "Lanes"}``.
    ignore
        Columns, files and sheets to leave out without a word.

    Returns
    -------
    Network
        Its ``warnings`` name what is allowed but probably not meant.

    Raises
    ------
    InputError
        Lists the problems of all tables, each with its place and remedy.

    Examples
    --------
    On the network that ``rkodist generate mine --nodes 10`` writes:

    >>> network = read_network("mine")
    >>> network.n_nodes, network.warnings
    (10, ())
    """
    options = {
        "encoding": encoding,
        "round_departures": round_departures,
        "date_order": date_order,
        "columns": columns,
        "tables": tables,
        "ignore": ignore,
    }
    return as_network(path, transit_times, options)


def read_as_before(path: Location, stored: Network, with_transit_times: bool) -> tuple[Network, list[str]]:
    """Read again the network that a run began with, and leave out the inputs that the run did not use.

    Returns the network and the names of the inputs that were left out. The release that stored the run may not have
    read them, so they need not be valid.
    """
    wanted = tuple(schema for schema in NETWORK_TABLES if with_transit_times or schema is not TRANSIT_TIMES)
    tables, unread, problems = _tables(path, wanted, stored.account.options)
    left_out = _drop_unused_columns(tables, stored)
    nodes = read_nodes(tables[NODES])
    for field, name in ("utc_offset", "utc_offset"), ("sorting", "the sort centers' sort_rate"):
        if getattr(stored.nodes, field) is None and getattr(nodes, field) is not None:
            nodes = replace(nodes, **{field: None})  # type: ignore[arg-type]
            left_out.append(name)
    return _assemble(path, tables, nodes, Account(stored.account.options, unread=unread), problems), left_out


def as_network(
    network: Network | Location,
    transit_times: Location | None = None,
    options: Mapping[str, Any] | None = None,
) -> Network:
    """Return a network, given its path or one that has been read already.

    This is `read_network` with the options in a mapping. For a network that has been read, they apply to the files
    that are read with it from now on.
    """
    if not isinstance(network, Network):
        checked = checked_options(options or {})
        if transit_times is None:
            return _read(network, NETWORK_TABLES, checked)
        network = _read(network, tuple(each for each in NETWORK_TABLES if each is not TRANSIT_TIMES), checked)
    elif options:
        checked = checked_options(vars(network.account.options) | dict(options))
        network = replace(network, account=replace(network.account, options=checked))
    if transit_times is None:
        return network
    if not isinstance(transit_times, str | os.PathLike):
        raise InputError(f"transit_times is a {type(transit_times).__name__}. Give the path of a table.")
    file = Path(transit_times)
    table = table_for(network, file, TRANSIT_TIMES)
    times = read_transit_times(table, network.legs, NodeIndex(network.nodes.names))
    table.problems.raise_errors(f"the transit times {file}")
    network = with_table(without_table(network, TRANSIT_TIMES), table, file)
    return replace(network, transit_times=times, transit_times_source=os.path.abspath(file))


def _read(path: Location, wanted: Schemas, options: ReadOptions) -> Network:
    tables, unread, problems = _tables(path, wanted, options)
    return _assemble(path, tables, read_nodes(tables[NODES]), Account(options, unread=unread), problems)


def _tables(
    path: Location, wanted: Schemas, options: ReadOptions
) -> tuple[dict[Schema, Table], tuple[str, ...], Problems]:
    """Return the tables that were found, and the other files and sheets. The table of nodes is always there."""
    problems = Problems()
    found, unread = network_tables(Path(path), wanted, options, problems)
    found.setdefault(NODES, Table(NODES.name, NODES, problems))
    return found, tuple(map(printable, unread)), problems


def _assemble(
    path: Location, found: dict[Schema, Table], nodes: Nodes, account: Account, problems: Problems
) -> Network:
    """Build the network from its tables, raise their errors, and attach their warnings."""
    tables = {schema: found.get(schema, Table(schema.name, schema, problems)) for schema in NETWORK_TABLES}
    index = NodeIndex(nodes.names)
    legs = read_legs(tables[LEGS], nodes, index)
    has_legs = tables[LEGS].given("origin").any() and tables[LEGS].given("destination").any()
    has_paths_by_ends = bool(rows_by_ends(tables[PATHS]).any())
    paths, unrouted = read_paths(tables[PATHS], nodes, legs if has_legs else None, index)
    _check_given_together(found, problems)
    demand = read_demand(tables[INVENTORY], tables[DEMAND], nodes, index)
    placed_by = read_order_profile(tables[ORDER_PROFILE])
    transit_times = read_transit_times(tables[TRANSIT_TIMES], legs, index)
    if not problems.errors:
        require_total(tables[PATHS], "volume", paths.volume)
    problems.raise_errors(f"the network {path}")

    network = Network(
        nodes,
        legs,
        paths,
        demand,
        placed_by,
        transit_times=transit_times,
        unrouted=unrouted,
        has_paths_by_ends=has_paths_by_ends,
    )
    check_sorters(network, tables[NODES])
    _check_last_waves(network, tables[LEGS])
    problems.raise_errors(f"the network {path}")
    warn_of_volumes(network, tables[NODES], tables[PATHS])
    _warn_of_empty(found, problems)
    _warn_of_dead_ends(network, tables[NODES], tables[LEGS])
    account = replace(account, sources=tuple(table.source() for table in found.values()))
    return replace(network, warnings=problems.warning_lines(), account=account, source=os.path.abspath(path))


def _drop_unused_columns(tables: dict[Schema, Table], stored: Network) -> list[str]:
    """Remove the filled columns that a stored network has no values for, and return their names."""
    values = {
        (NODES, "transfer_minutes"): stored.nodes.transfer,
        (LEGS, "vehicle_capacity"): stored.legs.vehicle_capacity,
        (LEGS, "vehicle_cost"): stored.legs.vehicle_cost,
    }
    names = []
    for (schema, name), stored_values in values.items():
        if stored_values is None and schema in tables and tables[schema].texts(name):
            del tables[schema].columns[name]
            names.append(name)
    return names


def _check_given_together(found: dict[Schema, Table], problems: Problems) -> None:
    """Report inventory that is given without demand, or demand without inventory."""
    for one, other in (INVENTORY, DEMAND), (DEMAND, INVENTORY):
        if found.get(one) and (other not in found or (found[other].complete and not found[other])):
            problems.errors.append(
                f"{found[one].place}: needs the table {other.name}, which is missing or has no rows. "
                f"Give it with the columns {', '.join(other.required)}, or remove both."
            )


def _check_last_waves(network: Network, table: Table) -> None:
    """Report the legs that end a path and have several waves.

    A leg into a sort center that is also a station may have several only if no path ends with it.
    """
    is_last = np.bincount(network.paths.last_leg, minlength=network.n_legs) > 0
    table.report(
        is_last & (network.legs.waves > 1),
        "waves",
        lambda leg: (
            f"a path ends with the leg {quoted(network.leg_name(leg))}, so it can have only one wave. Write 1."
        ),
    )


def _warn_of_empty(found: dict[Schema, Table], problems: Problems) -> None:
    for schema, assumed in (
        (DEMAND, "the volumes of the paths are the demand"),
        (ORDER_PROFILE, "orders come evenly"),
    ):
        if schema in found and not len(found[schema]):
            problems.warnings.append(f"{found[schema].place}: has no rows under its header, so {assumed}.")


def _warn_of_dead_ends(network: Network, node_table: Table, leg_table: Table) -> None:
    """Warn of legs without an open slot, stations that no path reaches, and dock limits of 0."""
    nodes = network.nodes
    legs = network.legs
    leg_table.report(
        network.open_slots.sum(axis=1) == 0,
        "transit_minutes",
        lambda leg: (
            f"the leg {quoted(network.leg_name(leg))} has no open slot, so it can have no truck. "
            "Widen the outbound_hours of its origin or the inbound_hours of its destination."
        ),
        warn=True,
    )
    node_table.report(
        (nodes.kind == STATION)
        & ~np.isin(np.arange(network.n_nodes), [*network.path_station, *network.unrouted_paths[1]]),
        "node",
        lambda node: f"no path reaches the station {quoted(nodes.names[node])}. Add one to paths.",
        warn=True,
    )
    for side, ends in enumerate(legs.ends):
        used = np.bincount(ends, minlength=network.n_nodes) > 0
        for period, limit in ("slot", nodes.per_slot), ("hour", nodes.per_hour):
            node_table.report(
                used & (limit[:, side] == 0),
                f"{SIDES[side]}_per_{period}",
                lambda node: (
                    f"0 allows no truck at {quoted(nodes.names[node])}. For no limit, clear the cell."
                ),
                warn=True,
            )
