"""Writes CSV text in which a spreadsheet takes no cell for a formula."""

import re
from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from rkodist.middlemile.io.own_columns import NO_TRUCK, PLAN_COLUMNS, own_cells, own_headings
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.loads import truck_loads
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.promises import Promises

# A spreadsheet that splits at semicolons or tabs ignores our quotes, so a cell may begin there too.
# A formula that already has apostrophes in front gets one more, so that `unguard` can always remove exactly one.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA = r"""(?=['" ]*[-=+@\uff1d\uff0b\uff0d\uff20])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_PLAIN_NUMBER = re.compile(r"[-+][0-9]+(\.[0-9]+)?")

_CLOCK = [clock_time(slot) for slot in range(DAY)]
# A run writes its plan at every save, and guarding the names is most of that work.
_leg_cells: WeakKeyDictionary[Network, list[str]] = WeakKeyDictionary()


def guard(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would take for a formula."""
    return _UNGUARDED.sub(r"\1'", text)


def unguard(text: str) -> str:
    """Remove the apostrophes that `guard` added."""
    return _GUARDED.sub(r"\1", text)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table as CSV. Text that would run as a formula gets a leading apostrophe; numbers do not."""
    return "".join(_line(row) + "\n" for row in (header, *rows))


def plan_csv(network: Network, plan: Plan) -> str:
    """Return a plan as CSV: a row for each truck, and one with no departure for each leg without a truck."""
    if network not in _leg_cells:
        names = [_line([name]) for name in network.nodes.names]
        pairs = zip(network.legs.origin.tolist(), network.legs.destination.tolist(), strict=True)
        _leg_cells[network] = [f"{names[a]},{names[b]}," for a, b in pairs]
    starts = _leg_cells[network]
    lags = network.leg_lag.tolist()
    own = network.own_columns
    headings = own_headings(own) if own else []
    ends = {truck: f",{_line(cells)}\n" for truck, cells in own_cells(own, plan).items()} if own else {}
    blank = "," * len(headings) + "\n"
    rows = [""] * network.n_legs
    loads = truck_loads(network, plan)
    columns = loads.leg, loads.slot, loads.packages.round(1), loads.vehicles
    for leg, slot, packages, vehicles in zip(*(column.tolist() for column in columns), strict=True):
        day, arrival = divmod(slot + lags[leg], DAY)
        truck = f"{_CLOCK[slot]},{_CLOCK[arrival]},{day},{packages:.15g},{vehicles}"
        rows[leg] += starts[leg] + truck + ends.get((leg, slot), blank)
    lines = [text or f"{starts[leg]},,,,{ends.get((leg, NO_TRUCK), blank)}" for leg, text in enumerate(rows)]
    return csv_text([*PLAN_COLUMNS, *headings], []) + "".join(lines)


def promises_csv(network: Network, found: Promises) -> str:
    """Return the promise of each served path as CSV."""
    names = [_line([name]) for name in network.nodes.names]
    clock = [*_CLOCK, "24:00"]
    columns = (
        network.path_warehouse[found.path].tolist(),
        network.path_station[found.path].tolist(),
        network.route_names(found.path.tolist()),
        found.order_by.tolist(),
        found.days.tolist(),
        found.chance.round(10).tolist(),
    )
    lines = (
        f"{names[warehouse]},{names[station]},{_cell(route)},{clock[order_by]},{days},{chance:.10g}\n"
        for warehouse, station, route, order_by, days, chance in zip(*columns, strict=True)
    )
    return csv_text(["warehouse", "station", "route", "order_by", "days", "chance"], []) + "".join(lines)


def _line(row: Sequence[object]) -> str:
    return ",".join(map(_cell, row))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float | np.number):
        return str(value)
    text = str(value)
    if not _PLAIN_NUMBER.fullmatch(text):
        text = guard(text)
    if any(mark in text for mark in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
