"""The table of a plan."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.io.accounting import table_for, with_table
from rkodist.middlemile.io.columns.headings import Headings, is_further_departure
from rkodist.middlemile.io.columns.unread_columns import derived_columns
from rkodist.middlemile.io.own_columns import NO_TRUCK
from rkodist.middlemile.io.problems import MOST_LISTED, BadCell, Problems, listed, quoted
from rkodist.middlemile.io.schema import PINNED_PLAN, PLAN, key
from rkodist.middlemile.io.table import Table, is_name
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
    """A plan's trucks, those of them that are pinned, and the network that it was read with."""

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
    """Read a plan. With `pins`, its pins are read too, and its own columns are kept for the plans that are written."""
    table = table_for(network, Path(path), PINNED_PLAN if pins else PLAN)
    return _plan_in(table, _legs_of(table, network), Path(path), network, pins)


def load_old_plan(
    path: str | os.PathLike, network: Network, pins: bool = False
) -> tuple[LoadedPlan, np.ndarray | None]:
    """Read a plan that may have been made before the network changed.

    Returns the plan, and a mask of the legs that are taken as new, or None if there are none. Rows of legs that the
    network lacks are dropped. Warnings name the dropped legs and the new ones.
    """
    table = table_for(network, Path(path), PINNED_PLAN if pins else PLAN)
    lookup = replace(table, problems=Problems())
    leg = _legs_of(lookup, network)
    is_gone = (leg == UNKNOWN) & table.where("origin", is_name) & table.where("destination", is_name)
    if is_gone.all() or ((leg == UNKNOWN) & ~is_gone).any():
        table.problems.errors += lookup.problems.errors
    elif is_gone.any():
        _warn_of_dropped(table, is_gone, lookup.problems.errors[0])
        table = table.take(~is_gone)
        leg = leg[~is_gone]
    is_absent = network.is_on_a_path & ~np.isin(np.arange(network.n_legs), leg)
    # A planner's own table may leave out a leg that has no truck. One that a run wrote has a row for every leg.
    is_changed = is_gone.any() or network.has_paths_by_ends or key("arrival_day") in map(key, table.others)
    if is_absent.any() and not table.problems.errors:
        _warn_of_absent(table, network, np.flatnonzero(is_absent), bool(is_changed))
    added = is_absent if is_changed and is_absent.any() else None
    return _plan_in(table, leg, Path(path), network, pins), added


def _legs_of(table: Table, network: Network) -> np.ndarray:
    return named_legs(table, network.legs, NodeIndex(network.nodes.names), guarded=not table.is_typed)


def _warn_of_dropped(table: Table, is_gone: np.ndarray, first_error: str) -> None:
    names = {
        f"{table.text('origin', row)}>{table.text('destination', row)}": 0
        for row in np.flatnonzero(is_gone).tolist()
    }
    # A bad cell in a dropped row must not stop the read.
    dropped = replace(table.take(is_gone), problems=Problems())
    pinned = int(dropped.parse("pinned", _is_pinned, False).sum())
    guess = re.search(r"'.*' is not a node\. Did you mean .*\?", first_error)
    table.problems.warnings.append(
        f"{table.place}: the network lacks {len(names):,} of its legs, so their rows are dropped"
        f"{f', {pinned:,} of them pinned' if pinned else ''}: {_some(names)}. {guess[0] if guess else ''}".strip()
    )


def _warn_of_absent(table: Table, network: Network, legs: np.ndarray, are_added: bool) -> None:
    names = _some(list(map(network.leg_name, legs)))
    fact = f"{table.place}: has no row for {len(legs):,} of the legs that paths use: {names}."
    if are_added:
        consequence = (
            "They are taken as added to the network. Gains are measured from this plan with a truck at its best time "
            "on each of them that the new plan serves. For a leg without a truck, give a row with no departure."
        )
    else:
        consequence = (
            "Their paths are unserved in it, so a gain includes serving them. If they are new, add rows."
        )
    table.problems.warnings.append(f"{fact} {consequence}")


def _some(names: Collection[str]) -> str:
    return listed(names) + (f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else "")


def _plan_in(table: Table, leg: np.ndarray, path: Path, network: Network, pins: bool) -> LoadedPlan:
    """Return the plan in a table, given the leg of each row. Raises the table's errors."""
    options = network.account.options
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
    trucks = empty_plan(network)
    pinned = empty_plan(network)
    trucks[leg[row], slots[has_truck]] = True
    pinned[leg[row][is_pinned[row]], slots[has_truck][is_pinned[row]]] = True
    _warn_of_repeats(table, row, leg[row] * DAY + slots[has_truck])
    own = derived_columns(table) | {"pinned"}
    table.unread = [heading for heading in table.unread if key(heading) not in own]
    network = with_table(network, table, path)
    if pins:
        network = replace(
            network, own_columns=_own_columns(table, Headings(table.schema, options), leg, slots)
        )
    return LoadedPlan(network, trucks, pinned)


def _slots(table: Table, name: str, rounding: bool) -> np.ndarray:
    """Return each row's departure slot, or NO_TRUCK. A time off the quarter hour is rounded or reported."""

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
    """Return the planner's own columns, to be copied to the plans that are written, or None.

    Departures and arrivals are left out, since they would be stale.
    """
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
