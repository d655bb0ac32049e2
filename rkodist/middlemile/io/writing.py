"""CSV text that a spreadsheet can open without running any of it."""

import re
from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from rkodist.middlemile.io.own_columns import NO_TRUCK, own_cells
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, trucks_of

# A spreadsheet that splits at semicolons or tabs ignores our quotes, so a cell may begin there too.
# Apostrophes already in front count as part of the danger: adding one more can then be undone.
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
    return _GUARDED.sub(r"\1", text)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table as CSV. Text that would run as a formula gets a leading apostrophe; numbers do not."""
    return "".join(_line(row) + "\n" for row in (header, *rows))


def plan_csv(network: Network, plan: Plan) -> str:
    """A plan as CSV: a row for each truck, and one with no departure for each leg without a truck."""
    if network not in _leg_cells:
        names = [_line([name]) for name in network.nodes.names]
        pairs = zip(network.legs.origin.tolist(), network.legs.destination.tolist(), strict=True)
        _leg_cells[network] = [f"{names[a]},{names[b]}," for a, b in pairs]
    starts = _leg_cells[network]
    lags = network.leg_lag.tolist()
    own = network.own_columns
    headings = own.headings if own else []
    ends = {truck: f",{_line(cells)}\n" for truck, cells in own_cells(own, plan).items()} if own else {}
    blank = "," * len(headings) + "\n"
    times = [""] * network.n_legs
    legs, slots = trucks_of(plan)
    for leg, slot in zip(legs.tolist(), slots.tolist(), strict=True):
        day, arrival = divmod(slot + lags[leg], DAY)
        times[leg] += f"{starts[leg]}{_CLOCK[slot]},{_CLOCK[arrival]},{day}{ends.get((leg, slot), blank)}"
    lines = [text or f"{starts[leg]},,{ends.get((leg, NO_TRUCK), blank)}" for leg, text in enumerate(times)]
    return csv_text(
        ["origin", "destination", "departure", "arrival", "arrival_day", *headings], []
    ) + "".join(lines)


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
