"""Build timetable.xlsx. Its first sheet is a plan that can be edited and read back."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from rkodist.middlemile.comparison import wording
from rkodist.middlemile.comparison.wording import unit
from rkodist.middlemile.explain import connections, sorters
from rkodist.middlemile.explain.bottlenecks import METHOD
from rkodist.middlemile.explain.wording import counted_as, cutoff_time, move_name
from rkodist.middlemile.io.own_columns import NO_TRUCK, own_cells, own_headings
from rkodist.middlemile.io.schema import words
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES
from rkodist.middlemile.model.coverage import BPS, TARGET_DAYS
from rkodist.middlemile.report import notes
from rkodist.middlemile.report.columns import Columns
from rkodist.middlemile.report.comparison_sheets import MOST_PATHS, comparison_sheets
from rkodist.middlemile.report.findings import Findings, departures
from rkodist.middlemile.report.sheets import (
    DECIMAL,
    FINE,
    OBJECTIVE,
    PROSE,
    SHARE,
    TIME,
    WHOLE,
    Column,
    Row,
    Sheet,
    xlsx,
)

FLEET_COLUMNS = Column("vehicles", WHOLE), Column("transport_cost", FINE)
MOST_CONNECTIONS = 10_000  # the report counts against the time of a solve


def workbook(findings: Findings, summary: Mapping[str, Any]) -> bytes:
    """Return the bytes of the workbook, with the sheets that apply to this plan."""
    network = findings.network
    columns = Columns(findings.network)
    sheets = [_timetable(findings, columns)]
    if warnings := notes.warnings(network, summary):
        sheets.append(_prose("warnings", "warning", warnings))
    sheets.append(_coverage(findings, summary))
    if findings.comparison is not None:
        sheets += comparison_sheets(findings.comparison, columns, unit(network))
    if findings.fleet_sizes:
        sheets.append(_fleet_sizes(findings, columns))
    sheets += [_stations(findings, columns), _bottlenecks(findings, columns)]
    if findings.sorters:
        sheets.append(_sorters(findings, columns))
    if findings.connections is not None:
        sheets.append(_connections(findings, findings.connections.take(slice(MOST_CONNECTIONS)), columns))
    return xlsx([*sheets, _prose("notes", "note", _notes(findings, summary))])


def _timetable(findings: Findings, columns: Columns) -> Sheet:
    """Return the sheet of the plan, with a row for each truck or empty leg, and the changed legs marked."""
    network = findings.network
    pins = departures(findings.pinned)
    changed = {change.leg for change in findings.comparison.changes} if findings.comparison else set()
    headings, own = _own_columns(findings)
    rows: list[Row] = []
    marked: set[int] = set()
    loads = zip(findings.loads.packages.tolist(), findings.loads.vehicles.tolist(), strict=True)
    times = [
        Column("departure", TIME),
        Column("arrival", TIME),
        Column("arrival_day", WHOLE),
        Column("pinned"),
    ]
    truck_columns = [*times, Column("packages", WHOLE), Column("vehicles", WHOLE)]
    for leg, slots in enumerate(departures(findings.plan)):
        for slot in slots or [NO_TRUCK]:
            if leg in changed:
                marked.add(len(rows))
            truck: Row = [None] * len(truck_columns)
            if slot != NO_TRUCK:
                day, arrival = divmod(slot + int(network.leg_lag[leg]), DAY)
                truck = slot / DAY, arrival / DAY, day, "yes" if slot in pins[leg] else None, *next(loads)
            rows.append((*network.end_names(leg), *truck, *own.get((leg, slot), ())))
    return Sheet("timetable", [*columns.ends(), *truck_columns, *map(Column, headings)], rows, marked)


def _own_columns(findings: Findings) -> tuple[list[str], dict[tuple[int, int], list[str]]]:
    """Return the planner's own headings and the cells by leg and slot, without the pins, which the sheet has."""
    if not (own := findings.network.own_columns):
        return [], {}
    kept = [words(heading) != "pinned" for heading in own.headings]
    cells = {truck: list(compress(row, kept)) for truck, row in own_cells(own, findings.plan).items()}
    return list(compress(own_headings(own), kept)), cells


def _coverage(findings: Findings, summary: Mapping[str, Any]) -> Sheet:
    cases = {
        "coverage": counted_as(findings.network).strip() or "every truck on time",
        "expected_coverage": "expected",
        "on_time_coverage": "every truck on time",
        "late_coverage": "every truck 15 minutes late",
    }
    plans = {"this plan": summary, "starting plan": summary.get("start", {})}
    rows = [
        (
            name,
            case,
            *plan[key],
            float(np.dot(findings.weights, plan[key])),
            plan.get("vehicles"),
            plan.get("transport_cost"),
        )
        for name, plan in plans.items()
        for key, case in cases.items()
        if key in plan
    ]
    days = [Column(f"by_day_{day}", SHARE) for day in range(TARGET_DAYS)]
    names = [Column("plan", width=15), Column("case", width=28)]
    return Sheet("coverage", [*names, *days, Column("objective", OBJECTIVE), *FLEET_COLUMNS], rows)


def _fleet_sizes(findings: Findings, columns: Columns) -> Sheet:
    rows = [
        (size.trucks, size.coverage[1], size.objective, size.vehicles, size.cost)
        for size in findings.fleet_sizes
    ]
    figures = [columns.figure("next_day", SHARE), columns.figure("objective", OBJECTIVE)]
    own = [size.trucks for size in findings.fleet_sizes].index(findings.plan.sum())
    return Sheet(
        "coverage_by_trucks", [Column("trucks", WHOLE), *figures, *FLEET_COLUMNS], rows, marked={own}
    )


def _stations(findings: Findings, columns: Columns) -> Sheet:
    nodes = findings.network.nodes
    figures = {
        Column("orders", WHOLE): findings.orders,
        columns.figure("next_day", SHARE): findings.next_day,
    }
    if findings.next_day_at_start is not None:
        figures[columns.figure("next_day_at_start", SHARE)] = findings.next_day_at_start
    by_station = np.column_stack(list(figures.values())).tolist()
    rows = [
        (nodes.names[node], cutoff_time(nodes.cutoff[node]), *values)
        for node, values in zip(findings.stations.tolist(), by_station, strict=True)
    ]
    return Sheet("stations", [columns.node("station"), Column("cutoff", width=10), *figures], rows)


def _bottlenecks(findings: Findings, columns: Columns) -> Sheet:
    network = findings.network
    names = findings.network.nodes.names
    rows: list[Row] = []
    for each in findings.bottlenecks:
        moves = "; ".join(move_name(network, move) for move in each.moves)
        rows.append((names[each.node], each.limit, each.now, each.relieved, each.gain * BPS, moves or None))
    limit = [
        columns.node("node"),
        Column("limit", width=16),
        Column("now", width=32),
        Column("eased_to", width=32),
    ]
    gain = [columns.figure("next_day_bps", DECIMAL), Column("moves", PROSE, 80)]
    return Sheet("bottlenecks", limit + gain, rows)


def _sorters(findings: Findings, columns: Columns) -> Sheet:
    rows: list[Row] = []
    for sorter in findings.sorters:
        gain = (
            (None, None) if sorter.gain is None else (sorter.gain.next_day * BPS, sorter.gain.objective * BPS)
        )
        queue = sorter.waiting.max(), sorter.longest_delay * SLOT_MINUTES, sorter.package_hours
        rows.append((findings.network.nodes.names[sorter.node], sorter.rate, sorter.use, *queue, *gain))
    capacity = [columns.node("sort_center"), Column("sort_rate", WHOLE), Column("in_use", SHARE)]
    queues = [Column(name, WHOLE) for name in ("longest_queue", "longest_delay_minutes", "package_hours")]
    gains = [columns.figure(f"more_capacity_{name}_bps", DECIMAL) for name in ("next_day", "objective")]
    return Sheet("sorters", capacity + queues + gains, rows)


def _connections(findings: Findings, found: connections.Connections, columns: Columns) -> Sheet:
    network = findings.network
    names = np.array(network.nodes.names, object)
    ends = network.legs.destination
    onward = np.where(found.onward_leg == connections.AT_STATION, "(cutoff)", names[ends[found.onward_leg]])
    cells = {
        columns.node("at"): names[ends[found.leg]],
        columns.node("from"): names[network.legs.origin[found.leg]],
        Column("arrives", TIME): (found.slot + network.leg_lag[found.leg]) % DAY / DAY,
        columns.node("to"): onward,
        Column("departs", TIME): connections.onward_times(found) / DAY,
        Column("slack_minutes", WHOLE): found.slack * SLOT_MINUTES,
        Column("missed", SHARE): found.missed,
        Column("objective_bps", DECIMAL): found.objective * BPS,
        Column("next_day_bps", DECIMAL): found.next_day * BPS,
        Column("orders", DECIMAL): found.share * findings.orders.sum(),
    }
    return Sheet(
        "connections", list(cells), zip(*(column.tolist() for column in cells.values()), strict=True)
    )


def _notes(findings: Findings, summary: Mapping[str, Any]) -> Iterator[str]:
    network = findings.network
    comparison = findings.comparison
    yield notes.headline(findings, summary)
    yield from notes.caveats(network, summary)
    if comparison is not None and comparison.trade_off:
        yield wording.trade_off_note(comparison)
    yield from (notes.fragility_note(summary), notes.terms(findings.weights), notes.clock_note(network))
    if comparison is not None and comparison.changes:
        yield "Timetable: The rows of changed legs are yellow."
        yield f"Changes: {wording.WORTH_NOTE}"
        yield f"Steps: {wording.steps_note(comparison)}"
        yield f"Losers: {wording.losers_note(network, comparison)}"
        if (count := len(comparison.losing_paths)) > MOST_PATHS:
            yield f"The sheet has the {MOST_PATHS:,} paths that lose most. report.html has all {count:,}."
    if findings.fleet_sizes:
        yield f"Coverage by trucks: The yellow row is this plan. {notes.trucks_note(findings)}"
    yield f"Bottlenecks: {METHOD}"
    if findings.sorters:
        yield f"Sorters: {sorters.METHOD}"
    if findings.connections is not None:
        yield f"Connections: {connections.METHOD}"
        if (count := len(findings.connections.leg)) > MOST_CONNECTIONS:
            yield f"The sheet has the {MOST_CONNECTIONS:,} that cost most. report.html has all {count:,}."
    yield from network.account.lines()


def _prose(name: str, heading: str, lines: Iterable[str]) -> Sheet:
    return Sheet(name, [Column(heading, PROSE, 110)], [[line] for line in lines])
