"""timetable.xlsx. Its first sheet is a plan that can be edited and read back."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import xlsxwriter

from rkodist.middlemile.clock import DAY, clock_time
from rkodist.middlemile.explain.better_slots import move_name
from rkodist.middlemile.explain.bottlenecks import METHOD
from rkodist.middlemile.explain.wording import BPS, cutoff_time
from rkodist.middlemile.plan import changed_legs
from rkodist.middlemile.report.findings import Findings, departures, own_demand_note

Column = tuple[str, int, str]  # heading, width and number format
Row = Sequence[str | float | None]
TEXT, TIME, WHOLE, SHARE = "@", "hh:mm", "#,##0", "0.0%"


def workbook(findings: Findings, summary: Mapping[str, Any]) -> bytes:
    network, file = findings.network, io.BytesIO()
    width = min(40, max(14, *(len(name) + 2 for name in network.nodes.names)))
    ends = [("origin", width, TEXT), ("destination", width, TEXT)]
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        times = [
            ("departure", 13, TIME),
            ("arrival", 11, TIME),
            ("arrival_day", 14, WHOLE),
            ("pinned", 11, TEXT),
        ]
        _sheet(book, "timetable", ends + times, _trucks(findings))
        if findings.start is not None:
            _sheet(book, "changes", [*ends, ("before", 26, TEXT), ("after", 26, TEXT)], _changes(findings))
        figures = [("cutoff", 10, TEXT), ("orders", 12, WHOLE), ("next_day", 13, SHARE)]
        figures += [("next_day_at_start", 21, SHARE)] * (findings.start is not None)
        _sheet(book, "stations", [("station", width, TEXT), *figures], _stations(findings))
        limit = [("node", width, TEXT), ("limit", 16, TEXT), ("now", 32, TEXT), ("eased_to", 32, TEXT)]
        gain = [("next_day_bps", 17, "0.0"), ("moves", 80, TEXT)]
        _sheet(book, "bottlenecks", limit + gain, _bottlenecks(findings))
        notes = book.add_worksheet("notes")
        notes.set_column(0, 0, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        for row, note in enumerate(
            [f"Bottlenecks: {METHOD}", *[own_demand_note(network)] * ("evaluator" in summary)]
        ):
            notes.write_string(row, 0, note)
    return file.getvalue()


def _sheet(book: Any, name: str, columns: list[Column], rows: Iterable[Row]) -> None:
    sheet, number = book.add_worksheet(name), 0
    heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1d3557"})
    for index, (title, width, shown_as) in enumerate(columns):
        sheet.set_column(index, index, width, book.add_format({"num_format": shown_as}))
        sheet.write_string(0, index, title, heading)
    # Not `write`, which would turn a name such as =1+1 into a formula.
    for number, row in enumerate(rows, 1):
        for index, value in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(number, index, value)
            elif value is not None and math.isfinite(value):
                sheet.write_number(number, index, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, number, len(columns) - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)


def _ends(findings: Findings) -> list[tuple[str, str]]:
    names, legs = findings.network.nodes.names, findings.network.legs
    return [
        (names[a], names[b]) for a, b in zip(legs.origin.tolist(), legs.destination.tolist(), strict=True)
    ]


def _trucks(findings: Findings) -> Iterator[Row]:
    plans = departures(findings.plan), departures(findings.pinned)
    for ends, transit, slots, pins in zip(
        _ends(findings), findings.network.legs.transit.tolist(), *plans, strict=True
    ):
        if not slots:
            yield ends
        for slot in slots:
            day, arrival = divmod(slot + transit, DAY)
            yield *ends, slot / DAY, arrival / DAY, day, "yes" if slot in pins else None


def _changes(findings: Findings) -> Iterator[Row]:
    assert findings.start is not None
    ends, plans = _ends(findings), (departures(findings.start), departures(findings.plan))
    clock = [clock_time(slot) for slot in range(DAY)]
    for leg in changed_legs(findings.start, findings.plan).tolist():
        yield *ends[leg], *(" ".join(clock[slot] for slot in plan[leg]) or "no truck" for plan in plans)


def _stations(findings: Findings) -> Iterator[Row]:
    nodes = findings.network.nodes
    columns = findings.orders, findings.next_day, findings.next_day_at_start
    figures = [column.tolist() for column in columns if column is not None]
    for node, *values in zip(findings.stations.tolist(), *figures, strict=True):
        yield nodes.names[node], cutoff_time(nodes.cutoff[node]), *values


def _bottlenecks(findings: Findings) -> Iterator[Row]:
    network = findings.network
    for each in findings.bottlenecks:
        moves = "; ".join(move_name(network, move) for move in each.moves)
        yield (
            network.nodes.names[each.node],
            each.limit,
            each.now,
            each.relieved,
            each.gain * BPS,
            moves or None,
        )
