"""timetable.xlsx. Its first sheet is a plan that can be edited and read back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rkodist.middlemile.explain.bottlenecks import METHOD
from rkodist.middlemile.explain.wording import cutoff_time, move_name
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.plan import Plan, changed_legs
from rkodist.middlemile.report.findings import Findings, departures, own_demand_note
from rkodist.middlemile.report.sheets import DECIMAL, PROSE, SHARE, TIME, WHOLE, Column, Row, Sheet, xlsx


def workbook(findings: Findings, summary: Mapping[str, Any]) -> bytes:
    name_width = min(40, max(14, *(len(name) + 2 for name in findings.network.nodes.names)))
    sheets = [_timetable(findings, name_width)]
    if findings.start is not None:
        sheets.append(_changes(findings, findings.start, name_width))
    sheets += [_stations(findings, name_width), _bottlenecks(findings, name_width), _notes(findings, summary)]
    return xlsx(sheets)


def _end_columns(name_width: int) -> list[Column]:
    return [Column("origin", name_width), Column("destination", name_width)]


def _timetable(findings: Findings, name_width: int) -> Sheet:
    network, pins = findings.network, departures(findings.pinned)
    rows: list[Row] = []
    for leg, slots in enumerate(departures(findings.plan)):
        ends, lag = network.end_names(leg), int(network.leg_lag[leg])
        if not slots:
            rows.append(ends)
        for slot in slots:
            day, arrival = divmod(slot + lag, DAY)
            rows.append((*ends, slot / DAY, arrival / DAY, day, "yes" if slot in pins[leg] else None))
    times = [Column("departure", 13, TIME), Column("arrival", 11, TIME), Column("arrival_day", 14, WHOLE)]
    return Sheet("timetable", [*_end_columns(name_width), *times, Column("pinned", 11)], rows)


def _changes(findings: Findings, start: Plan, name_width: int) -> Sheet:
    before, after = departures(start), departures(findings.plan)
    clock = [clock_time(slot) for slot in range(DAY)]

    def times(slots: list[int]) -> str:
        return " ".join(clock[slot] for slot in slots) or "no truck"

    rows = [
        (*findings.network.end_names(leg), times(before[leg]), times(after[leg]))
        for leg in changed_legs(start, findings.plan).tolist()
    ]
    return Sheet("changes", [*_end_columns(name_width), Column("before", 26), Column("after", 26)], rows)


def _stations(findings: Findings, name_width: int) -> Sheet:
    nodes = findings.network.nodes
    figures = {Column("orders", 12, WHOLE): findings.orders, Column("next_day", 13, SHARE): findings.next_day}
    if findings.next_day_at_start is not None:
        figures[Column("next_day_at_start", 21, SHARE)] = findings.next_day_at_start
    by_station = np.column_stack(list(figures.values())).tolist()
    rows = [
        (nodes.names[node], cutoff_time(nodes.cutoff[node]), *values)
        for node, values in zip(findings.stations.tolist(), by_station, strict=True)
    ]
    return Sheet("stations", [Column("station", name_width), Column("cutoff", 10), *figures], rows)


def _bottlenecks(findings: Findings, name_width: int) -> Sheet:
    network, names = findings.network, findings.network.nodes.names
    rows: list[Row] = []
    for each in findings.bottlenecks:
        moves = "; ".join(move_name(network, move) for move in each.moves)
        rows.append((names[each.node], each.limit, each.now, each.relieved, each.gain * BPS, moves or None))
    limit = [Column("node", name_width), Column("limit", 16), Column("now", 32), Column("eased_to", 32)]
    gain = [Column("next_day_bps", 17, DECIMAL), Column("moves", 80, PROSE)]
    return Sheet("bottlenecks", limit + gain, rows)


def _notes(findings: Findings, summary: Mapping[str, Any]) -> Sheet:
    rows = [[f"Bottlenecks: {METHOD}"]]
    if "evaluator" in summary:
        rows.append([own_demand_note(findings.network)])
    return Sheet("notes", [Column("note", 110, PROSE)], rows)
