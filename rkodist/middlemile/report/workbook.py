"""timetable.xlsx. Its first sheet is a plan that can be edited and read back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rkodist.middlemile.explain import connections
from rkodist.middlemile.explain.bottlenecks import METHOD
from rkodist.middlemile.explain.wording import cutoff_time, move_name
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.coverage import BPS, TARGET_DAYS
from rkodist.middlemile.model.plan import Plan, changed_legs
from rkodist.middlemile.report.findings import Findings, caveats, clock_note, departures, fragility_note
from rkodist.middlemile.report.sheets import (
    DECIMAL,
    PROSE,
    SHARE,
    TIME,
    WHOLE,
    Column,
    Row,
    Sheet,
    Style,
    xlsx,
)

MOST_CONNECTIONS = 10_000  # the report counts against the time of a solve


def workbook(findings: Findings, summary: Mapping[str, Any]) -> bytes:
    name_width = min(40, max(14, *(len(name) + 2 for name in findings.network.nodes.names)))
    sheets = [_timetable(findings, name_width), _coverage(findings, summary)]
    if findings.start is not None:
        sheets.append(_changes(findings, findings.start, name_width))
    sheets += [_stations(findings, name_width), _bottlenecks(findings, name_width)]
    if findings.connections is not None:
        sheets.append(_connections(findings, findings.connections.take(slice(MOST_CONNECTIONS)), name_width))
    return xlsx([*sheets, _notes(findings, summary)])


def _figure(findings: Findings, name: str, style: Style) -> Column:
    heading = name if findings.network.transit_times is None else f"expected_{name}"
    return Column(heading, style)


def _end_columns(name_width: int) -> list[Column]:
    return [Column("origin", width=name_width), Column("destination", width=name_width)]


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
    times = [Column("departure", TIME), Column("arrival", TIME), Column("arrival_day", WHOLE)]
    return Sheet("timetable", [*_end_columns(name_width), *times, Column("pinned", width=11)], rows)


def _coverage(findings: Findings, summary: Mapping[str, Any]) -> Sheet:
    cases = {
        "coverage": "every truck on time" if findings.network.transit_times is None else "expected",
        "on_time_coverage": "every truck on time",
        "late_coverage": "every truck 15 minutes late",
    }
    plans = {"this plan": summary, "starting plan": summary.get("start", {})}
    rows = [
        (name, case, *plan[key]) for name, plan in plans.items() for key, case in cases.items() if key in plan
    ]
    days = [Column(f"by_day_{day}", SHARE) for day in range(TARGET_DAYS)]
    return Sheet("coverage", [Column("plan", width=15), Column("case", width=28), *days], rows)


def _changes(findings: Findings, start: Plan, name_width: int) -> Sheet:
    before, after = departures(start), departures(findings.plan)
    clock = [clock_time(slot) for slot in range(DAY)]

    def times(slots: list[int]) -> str:
        return " ".join(clock[slot] for slot in slots) or "no truck"

    rows = [
        (*findings.network.end_names(leg), times(before[leg]), times(after[leg]))
        for leg in changed_legs(start, findings.plan).tolist()
    ]
    return Sheet(
        "changes", [*_end_columns(name_width), Column("before", width=26), Column("after", width=26)], rows
    )


def _stations(findings: Findings, name_width: int) -> Sheet:
    nodes = findings.network.nodes
    figures = {
        Column("orders", WHOLE): findings.orders,
        _figure(findings, "next_day", SHARE): findings.next_day,
    }
    if findings.next_day_at_start is not None:
        figures[_figure(findings, "next_day_at_start", SHARE)] = findings.next_day_at_start
    by_station = np.column_stack(list(figures.values())).tolist()
    rows = [
        (nodes.names[node], cutoff_time(nodes.cutoff[node]), *values)
        for node, values in zip(findings.stations.tolist(), by_station, strict=True)
    ]
    return Sheet(
        "stations", [Column("station", width=name_width), Column("cutoff", width=10), *figures], rows
    )


def _bottlenecks(findings: Findings, name_width: int) -> Sheet:
    network, names = findings.network, findings.network.nodes.names
    rows: list[Row] = []
    for each in findings.bottlenecks:
        moves = "; ".join(move_name(network, move) for move in each.moves)
        rows.append((names[each.node], each.limit, each.now, each.relieved, each.gain * BPS, moves or None))
    limit = [
        Column("node", width=name_width),
        Column("limit", width=16),
        Column("now", width=32),
        Column("eased_to", width=32),
    ]
    gain = [_figure(findings, "next_day_bps", DECIMAL), Column("moves", PROSE, 80)]
    return Sheet("bottlenecks", limit + gain, rows)


def _connections(findings: Findings, found: connections.Connections, name_width: int) -> Sheet:
    network = findings.network
    names, ends = np.array(network.nodes.names, object), network.legs.destination
    onward = np.where(found.onward_leg == connections.AT_STATION, "(cutoff)", names[ends[found.onward_leg]])
    columns = {
        Column("at", width=name_width): names[ends[found.leg]],
        Column("from", width=name_width): names[network.legs.origin[found.leg]],
        Column("arrives", TIME): (found.slot + network.leg_lag[found.leg]) % DAY / DAY,
        Column("to", width=name_width): onward,
        Column("departs", TIME): connections.onward_times(network, found) / DAY,
        Column("slack_minutes", WHOLE): found.slack * SLOT_MINUTES,
        Column("missed", SHARE): found.missed,
        Column("objective_bps", DECIMAL): found.objective * BPS,
        Column("next_day_bps", DECIMAL): found.next_day * BPS,
        Column("orders", DECIMAL): found.share * findings.orders.sum(),
    }
    return Sheet(
        "connections", list(columns), zip(*(column.tolist() for column in columns.values()), strict=True)
    )


def _notes(findings: Findings, summary: Mapping[str, Any]) -> Sheet:
    network = findings.network
    notes = [fragility_note(summary), clock_note(network), f"Bottlenecks: {METHOD}"]
    if findings.connections is not None:
        notes.append(f"Connections: {connections.METHOD}")
        if (count := len(findings.connections.leg)) > MOST_CONNECTIONS:
            notes.append(
                f"The sheet has the {MOST_CONNECTIONS:,} that cost most. report.html has all {count:,}."
            )
    rows = [[note] for note in (*notes, *network.warnings, *caveats(network, summary))]
    return Sheet("notes", [Column("note", PROSE, 110)], rows)
