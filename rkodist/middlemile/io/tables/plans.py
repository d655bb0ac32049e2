"""The table of a plan."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.io.accounting import table_for, with_table
from rkodist.middlemile.io.columns.headings import Headings, is_further_departure
from rkodist.middlemile.io.columns.unread_columns import derived_columns
from rkodist.middlemile.io.own_columns import NO_TRUCK
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.schema import PINNED_PLAN, PLAN, key
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.tables.legs import named_legs
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex
from rkodist.middlemile.io.values.times import minutes
from rkodist.middlemile.io.writing import unguard
from rkodist.middlemile.model.account import OwnColumns
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, empty_plan

# What Excel saves for TRUE and FALSE in its larger European languages.
_TRUE = {"true", "wahr", "waar", "vrai", "vero", "verdadero"}
_FALSE = {"false", "falsch", "onwaar", "faux", "falso"}
_YES = {"1", "x", "y", "yes", "ja", "oui", "si", "pinned", *_TRUE}
_NO = {"0", "n", "no", "nein", "nee", "non", *_FALSE}
_SYMBOLS = {"\u2713": True, "\u2714": True, "1.0": True, "0.0": False, "-": False}


class LoadedPlan(NamedTuple):
    network: Network  # with the plan's warnings, and its entry in the account
    trucks: Plan
    pinned: Plan


def read_plan(path: str | os.PathLike, network: Network) -> Plan:
    """Read the trucks of a plan, those that break a rule included.

    Parameters
    ----------
    path
        A CSV, TSV or Parquet file or a workbook, with the columns origin, destination and departure.
    network
        The network whose legs the plan names.

    Raises
    ------
    InputError
        Lists the problems of the table, each with its place and remedy.
    """
    return load_plan(path, network).trucks


def read_pinned(path: str | os.PathLike, network: Network) -> Plan:
    """Read only the trucks that a plan marks as ``pinned``. Without that column there are none."""
    return load_plan(path, network, pins=True).pinned


def load_plan(path: str | os.PathLike, network: Network, pins: bool = False) -> LoadedPlan:
    """`pins` is for a plan to start from: its pins are read, and its own columns kept for what is written."""
    table, options = table_for(network, Path(path), PINNED_PLAN if pins else PLAN), network.account.options
    leg = named_legs(table, network.legs, NodeIndex(network.nodes.names), guarded=not table.is_typed)
    columns = ["departure", *(name for name in table.columns if name not in table.schema.columns)]
    slots = np.array([_slots(table, name, options.round_departures) for name in columns]).T
    has_truck = slots != NO_TRUCK
    is_pinned = table.parse("pinned", _is_pinned, False)
    table.report(
        is_pinned & ~np.any([table.given(name) for name in columns], axis=0) & table.complete,
        "pinned",
        lambda _: "the row has no truck to pin. Give its departure, or clear the pin.",
    )
    table.problems.raise_errors(f"the plan {path}")

    row = np.nonzero(has_truck)[0]
    trucks, pinned = empty_plan(network), empty_plan(network)
    trucks[leg[row], slots[has_truck]] = True
    pinned[leg[row][is_pinned[row]], slots[has_truck][is_pinned[row]]] = True
    _warn_of_repeats(table, row, leg[row] * DAY + slots[has_truck])
    own = derived_columns(table) | {"pinned"}
    table.unread = [heading for heading in table.unread if key(heading) not in own]
    network = with_table(network, table, Path(path))
    if pins:
        network = replace(
            network, own_columns=_own_columns(table, Headings(table.schema, options), leg, slots)
        )
    return LoadedPlan(network, trucks, pinned)


def _slots(table: Table, name: str, rounding: bool) -> np.ndarray:
    def minute(text: str) -> int:
        return UNKNOWN if text == "-" else minutes(text, table.is_typed)

    exact = table.parse(name, minute, UNKNOWN, empty_ok=True)
    slots = np.where(exact == UNKNOWN, NO_TRUCK, (exact + SLOT_MINUTES // 2) // SLOT_MINUTES % DAY)
    is_off = (exact != UNKNOWN) & (exact % SLOT_MINUTES > 0)

    def refusal(row: int) -> str:
        earlier = exact[row] // SLOT_MINUTES
        return (
            f"{quoted(table.text(name, row))} is not on a quarter hour. Write {clock_time(earlier)} or "
            f"{clock_time(earlier + 1)}, or give --round-departures to take the nearer for every truck."
        )

    if rounding:
        table.warn(
            is_off,
            name,
            lambda row: (
                f"{quoted(table.text(name, row))} is rounded to {clock_time(slots[row])}, and the plan is scored "
                "that way. Rounding can make or break a connection."
            ),
        )
    else:
        table.report(is_off, name, refusal, alike=exact)
    return slots


def _warn_of_repeats(table: Table, row: np.ndarray, truck: np.ndarray) -> None:
    is_repeat = np.ones(len(truck), bool)
    is_repeat[np.unique(truck, return_index=True)[1]] = False
    table.report(
        is_repeat,
        "departure",
        lambda item: (
            f"the leg has a truck at {clock_time(truck[item] % DAY)} already, so the two count as one. "
            "Delete one, or move it to another quarter hour."
        ),
        alike=is_repeat,
        row_of=row,
        warn=True,
    )


def _own_columns(table: Table, headings: Headings, leg: np.ndarray, slots: np.ndarray) -> OwnColumns | None:
    """Departures and arrivals are left out, since they would be stale."""
    derived = derived_columns(table)
    columns = {
        heading: column
        for heading, column in table.others.items()
        if key(heading) not in derived
        and not heading.startswith("(column ")
        and not headings.match(heading)
        and not is_further_departure(headings.name(heading))
    }
    if "pinned" in table.columns:
        columns["pinned"] = table.columns["pinned"]
    if not columns:
        return None
    restore = str if table.is_typed else unguard
    cells = [np.array([*map(restore, each.texts)], object)[each.codes] for each in columns.values()]
    rows = [
        (number, slot, list(texts))
        for number, times, *texts in zip(leg.tolist(), slots.tolist(), *cells, strict=True)
        for slot in [time for time in times if time != NO_TRUCK] or [NO_TRUCK]
    ]
    return OwnColumns(list(map(restore, columns)), rows)


def _is_pinned(text: str) -> bool:
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    if key(text) not in _YES | _NO:
        raise BadCell(f"{quoted(text)} is neither yes nor no. Write one of those, or leave the cell empty.")
    return key(text) in _YES
