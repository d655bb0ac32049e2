"""The table of nodes."""

import re
from functools import partial

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.schema import key, nearest
from rkodist.middlemile.io.table import Column, Table
from rkodist.middlemile.io.tables.names import UNKNOWN, canonical
from rkodist.middlemile.io.tables.near_misses import lookalikes, warn_of_lookalikes
from rkodist.middlemile.io.tables.plausibility import warn_of_stop_units
from rkodist.middlemile.io.values.durations import durations, slots_of
from rkodist.middlemile.io.values.numerals import numbers
from rkodist.middlemile.io.values.time_zones import read_utc_offsets
from rkodist.middlemile.io.values.times import doubtful_window, minutes, window_slots
from rkodist.middlemile.model.clock import DAY, HOUR, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.network import KINDS, NO_LIMIT, SIDES, SORT_CENTER, STATION, WAREHOUSE, Nodes

_KINDS = {key(kind): number for number, kind in enumerate(KINDS)}
_KINDS["sortcentre"] = _KINDS["sortcenter"]
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def read_nodes(table: Table) -> Nodes:
    """Return the nodes, and record the table's errors and warnings."""
    table.require_rows()
    names = _names(table)
    roles = table.parse("kind", _roles, (False,) * len(KINDS)).reshape(-1, len(KINDS))
    kind = np.where(roles, np.arange(len(KINDS)), UNKNOWN).max(axis=1)
    station = kind == STATION
    processing = _stop(table, "processing_minutes")
    cutoff = _cutoffs(table, station)
    shift_places = table.parse("sort_shift", _shift, np.zeros(DAY, np.int8))
    shift_start, working = _station_shifts(shift_places * station[:, None])
    sort_rate = numbers(table, "sort_rate", np.nan)
    _check_cutoffs(table, cutoff, processing, shift_start, working)
    _warn_of_unused(table, kind)
    for name in "inbound_hours", "outbound_hours", "sort_shift":
        _warn_of_half_days(table, name)
    return Nodes(
        names=names,
        kind=kind,
        latitude=numbers(table, "latitude", np.nan, low=-90, high=90),
        longitude=numbers(table, "longitude", np.nan, low=-180, high=180),
        processing=processing,
        cutoff=np.maximum(cutoff, 0),
        hours=np.stack([table.parse(f"{side}_hours", _hours, np.ones(DAY, bool)) for side in SIDES], axis=1),
        per_slot=_dock_limits(table, "slot"),
        per_hour=_dock_limits(table, "hour"),
        spacing=_stop(table, "spacing_minutes"),
        shift_start=shift_start,
        working=working,
        sort_rate=sort_rate,
        utc_offset=read_utc_offsets(table),
        sorting=_sorting(np.where(kind == SORT_CENTER, sort_rate, np.nan), shift_places > 0),
        transfer=_transfers(table, roles[:, SORT_CENTER], processing),
        roles=roles if (roles.sum(axis=1) > 1).any() else None,
    )


def _names(table: Table) -> tuple[str, ...]:
    table.parse("node", _check_name, False)
    names = tuple(table.text("node", row) for row in range(len(table)))
    keys = Column.of(list(map(canonical, names))).codes - 1
    table.repeats(keys, "node", lambda row: quoted(names[row]), "Delete or rename one.")
    warn_of_lookalikes(table, "node", lookalikes(names), "node")
    return names


def _check_name(name: str) -> bool:
    if ">" in name:
        raise BadCell(f"{quoted(name)} holds '>', which separates the nodes of a route. Rename the node.")
    if _CONTROL.search(name):
        raise BadCell(f"{quoted(name)} holds a control character. Retype the name.")
    if len(name) > limits.NAME_LENGTH:
        raise BadCell(f"{quoted(name)} is longer than {limits.NAME_LENGTH} characters. Shorten it.")
    return True


def _roles(text: str) -> tuple[bool, ...]:
    kinds = {_kind(part.strip()) for part in re.split(r"[+&,;/]| and ", text)}
    return tuple(kind in kinds for kind in range(len(KINDS)))


def _transfers(table: Table, is_sort_center: np.ndarray, processing: np.ndarray) -> np.ndarray | None:
    """Return each node's transfer time in slots, by default its processing time. None if no row gives one."""
    given = table.given("transfer_minutes")
    if not given.any():
        return None
    no_transfer = (
        "is ignored, as packages pass only through sort centers. Clear the cell, or correct the kind."
    )
    table.warn(given & ~is_sort_center, "transfer_minutes", lambda _: no_transfer)
    return np.where(given & is_sort_center, _stop(table, "transfer_minutes"), processing)


def _kind(text: str) -> int:
    if key(text) in _KINDS:
        return _KINDS[key(text)]
    similar = nearest(text, KINDS)
    remedy = (
        f"Did you mean {similar!r}?"
        if similar
        else f"Write one of {', '.join(KINDS)}, or several joined by +."
    )
    raise BadCell(f"{quoted(text)} is not a kind of node. {remedy}")


def _cutoffs(table: Table, station: np.ndarray) -> np.ndarray:
    """Return each station's cutoff in slots, rounded down, and UNKNOWN for the other nodes."""
    cutoff = table.parse("cutoff", partial(minutes, typed=table.is_typed), UNKNOWN) // SLOT_MINUTES
    table.report(
        station & ~table.given("cutoff"),
        "cutoff",
        lambda _: "a station needs a cutoff. Give a time such as 08:00.",
        alike=None if "cutoff" in table.columns else station,
    )
    # A sheet shows 24:00 as 0:00, and saves it to CSV that way.
    table.warn(
        station & (cutoff == 0),
        "cutoff",
        lambda row: (
            f"{quoted(table.text('cutoff', row))} is read as the start of the day of delivery. "
            "For its end, write 24:00."
        ),
    )
    return np.where(station, cutoff, UNKNOWN)


def _stop(table: Table, name: str) -> np.ndarray:
    """Return a column of durations within a node, such as the processing time, in slots."""
    length = durations(table, name)
    warn_of_stop_units(table, name, length)
    return slots_of(length)


def _warn_of_half_days(table: Table, name: str) -> None:
    table.report(
        table.where(name, doubtful_window),
        name,
        lambda row: (
            f"{quoted(table.text(name, row))} does not say AM or PM at both ends, and is read as "
            f"{doubtful_window(table.text(name, row))}. Write it on the 24-hour clock."
        ),
        alike=table.column(name).codes,
        warn=True,
    )


def _hours(text: str) -> np.ndarray:
    is_open = np.zeros(DAY, bool)
    is_open[window_slots(text)] = True
    return is_open


def _shift(text: str) -> np.ndarray:
    """Return each slot's position in the shift as written, counted from 1, and 0 for a slot outside it."""
    slots = window_slots(text)
    if not slots:
        raise BadCell(f"{quoted(text)} holds no quarter hour in which to sort. Lengthen the shift.")
    places = np.zeros(DAY, np.int8)
    places[slots] = np.arange(1, len(slots) + 1)
    return places


def _sorting(rate: np.ndarray, shift: np.ndarray) -> np.ndarray | None:
    """Return the packages that each sort center sorts in each slot. One without a shift sorts all day."""
    if np.isnan(rate).all():
        return None
    working = shift | ~shift.any(axis=1, keepdims=True)
    return np.nan_to_num(rate)[:, None] / HOUR * working


def _station_shifts(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each shift's first slot, or -1 without a shift, and a mask of its working slots."""
    working = places > 0
    return np.where(working.any(axis=1), np.argmax(places == 1, axis=1), -1), working


def _check_cutoffs(
    table: Table, cutoff: np.ndarray, processing: np.ndarray, start: np.ndarray, working: np.ndarray
) -> None:
    """Report the stations whose cutoff, less the processing time, is outside their sort shift."""
    length = (((np.arange(DAY) - start[:, None]) % DAY + 1) * working).max(axis=1)
    last_arrival = cutoff - processing

    def describe(row: int) -> str:
        time = quoted(table.text("cutoff", row))
        if processing[row]:
            time += f", or {clock_time(last_arrival[row])} without the processing time,"
        shift = f"{clock_time(start[row])} to {clock_time(start[row] + length[row])}"
        return f"{time} is outside the sort shift, {shift}. Move the cutoff or extend the shift."

    outside = (last_arrival - start) % DAY > length
    table.report(outside & (start >= 0) & (cutoff != UNKNOWN), "cutoff", describe)


def _dock_limits(table: Table, period: str) -> np.ndarray:
    sides = [numbers(table, f"{side}_per_{period}", NO_LIMIT, whole=True) for side in SIDES]
    return np.minimum(np.stack(sides, axis=1), NO_LIMIT).astype(np.int64)


def _warn_of_unused(table: Table, kind: np.ndarray) -> None:
    has_rate = table.given("sort_rate")
    has_shift = table.given("sort_shift")
    no_station = "only a station has one, so it is ignored. Clear the cell, or correct the kind."
    table.warn(table.given("cutoff") & (kind != STATION), "cutoff", lambda _: no_station)
    no_sorting = "a warehouse does not sort, so it is ignored. Clear the cell, or correct the kind."
    table.warn(has_shift & (kind == WAREHOUSE), "sort_shift", lambda _: no_sorting)
    table.warn(has_rate & (kind == WAREHOUSE), "sort_rate", lambda _: no_sorting)
    no_shift = "is ignored, as a station uses it only with a sort_shift. Add the shift, or clear the cell."
    table.warn(has_rate & ~has_shift & (kind == STATION), "sort_rate", lambda _: no_shift)
    no_rate = "is ignored, as a sort center uses it only with a sort_rate. Add the rate, or clear the cell."
    table.warn(has_shift & ~has_rate & (kind == SORT_CENTER), "sort_shift", lambda _: no_rate)


def check_kind(
    table: Table,
    name: str,
    found: np.ndarray,
    nodes: Nodes,
    wanted: np.ndarray | int,
    row_of: np.ndarray | None = None,
) -> None:
    """Report the nodes that another table names where a different kind of node is needed."""
    kind = np.append(nodes.kind, UNKNOWN)[found]
    needed = np.broadcast_to(wanted, kind.shape)

    def describe(item: int) -> str:
        return (
            f"{quoted(nodes.names[found[item]])} is a {nodes.kind_name(found[item])}, but a {KINDS[needed[item]]} "
            "belongs here. Name another node, or correct its kind in nodes."
        )

    roles = np.column_stack([np.append(nodes.has_role(role), False) for role in range(len(KINDS))])
    wrong = (kind != UNKNOWN) & ~roles[found, needed]
    table.report(wrong, name, describe, alike=found * len(KINDS) + needed, row_of=row_of)
