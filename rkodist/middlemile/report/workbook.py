"""timetable.xlsx. Its first sheet is a plan that can be edited and read back."""

from collections.abc import Iterator, Mapping
from typing import Any

from rkodist.middlemile.clock import DAY, clock_time
from rkodist.middlemile.coverage import BPS
from rkodist.middlemile.explain.bottlenecks import METHOD
from rkodist.middlemile.explain.wording import cutoff_time, move_name
from rkodist.middlemile.plan import changed_legs
from rkodist.middlemile.report.findings import Findings, departures, own_demand_note
from rkodist.middlemile.report.sheets import DECIMAL, PROSE, SHARE, TIME, WHOLE, Column, Row, Sheet, xlsx


def workbook(findings: Findings, summary: Mapping[str, Any]) -> bytes:
    network, has_start = findings.network, findings.start is not None
    width = min(40, max(14, *(len(name) + 2 for name in network.nodes.names)))
    ends = [Column("origin", width), Column("destination", width)]
    times = [Column("departure", 13, TIME), Column("arrival", 11, TIME), Column("arrival_day", 14, WHOLE)]
    station = [Column("station", width), Column("cutoff", 10), Column("orders", 12, WHOLE)]
    shares = [Column("next_day", 13, SHARE), *[Column("next_day_at_start", 21, SHARE)] * has_start]
    limit = [Column("node", width), Column("limit", 16), Column("now", 32), Column("eased_to", 32)]
    gain = [Column("next_day_bps", 17, DECIMAL), Column("moves", 80, PROSE)]
    notes = [[f"Bottlenecks: {METHOD}"], *[[own_demand_note(network)]] * ("evaluator" in summary)]
    sheets = [
        Sheet("timetable", [*ends, *times, Column("pinned", 11)], _trucks(findings)),
        *[Sheet("changes", [*ends, Column("before", 26), Column("after", 26)], _changes(findings))]
        * has_start,
        Sheet("stations", station + shares, _stations(findings)),
        Sheet("bottlenecks", limit + gain, _bottlenecks(findings)),
        Sheet("notes", [Column("note", 110, PROSE)], notes),
    ]
    return xlsx(sheets)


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
