"""What `explain` prints."""

from pathlib import Path

import numpy as np

from rkodist.cli.terminal import remark, say, say_wrapped, show_table
from rkodist.errors import InputError
from rkodist.middlemile.explain import connections
from rkodist.middlemile.explain.bottlenecks import METHOD, Bottleneck, bottlenecks
from rkodist.middlemile.explain.journey import Ride
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.paths import explain_path
from rkodist.middlemile.explain.stations import explain_station
from rkodist.middlemile.explain.study import NOISE, Study
from rkodist.middlemile.explain.subjects import find_path, find_station
from rkodist.middlemile.explain.wording import counted, coverage_name, cutoff_time, moment, move_name, span
from rkodist.middlemile.io import read_network, read_pinned, read_plan
from rkodist.middlemile.model.clock import clock_time
from rkodist.middlemile.model.coverage import BPS, coverage
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.report.files import read_run
from rkodist.middlemile.report.findings import caveats
from rkodist.storage.folder import RunFolder

PATHS_LISTED, PATHS_EXPLAINED, CONNECTIONS_LISTED = 10, 3, 10


def study_of(source: Path, plan: Path | None, transit_times: Path | None) -> Study:
    is_run = RunFolder(source).holds_run
    if plan is not None and is_run:
        raise InputError(f"{source} is a run, which has its own plan. Leave out --plan, or give a network.")
    if plan is not None:
        network = read_network(source, transit_times)
        return Study(network, read_plan(plan, network), pinned=read_pinned(plan, network))
    if not is_run:
        raise InputError(
            f"{source} holds no run. Give the folder that solve wrote, or a network with --plan."
        )
    run = read_run(source, transit_times)
    for caveat in caveats(run.network, run.summary):
        remark(caveat)
    return Study(run.network, run.plan, tuple(run.summary["weights"]), run.pinned)


def show(study: Study, subject: str | None) -> None:
    if broken := violations(study.network, study.plan):
        remark(f"The plan is not feasible ({counted(len(broken), 'violation')}). rkodist check lists them.")
    if subject is None:
        _show_network(study)
        return
    limits = SlotLimits(study.network, study.plan, study.pinned)
    if ">" in subject:
        _show_path(study, limits, find_path(study.network, subject))
    else:
        _show_station(study, limits, find_station(study.network, subject))


def _show_network(study: Study) -> None:
    network = study.network
    say(f"{coverage_name(network).capitalize()} is {study.next_day_by_station.sum():.2%}.")
    if study.times_vary:
        say(f"With every truck on time, it would be {coverage(network, study.groups, study.plan)[1]:.2%}.")
    say("")
    if found := bottlenecks(study):
        _show_bottlenecks(study, found)
        if found[0].moves:
            say("\nThe first of these would allow:")
            _show_list([move_name(study.network, move) for move in found[0].moves])
    else:
        say("No dock, hours or cutoff was found that gains 0.1 bps when eased alone.")
    say("")
    say_wrapped(METHOD)
    if study.times_vary:
        _show_connections(study)


def _show_connections(study: Study) -> None:
    network, found = study.network, connections.connections(study)
    found = found.take(np.flatnonzero(found.objective > NOISE)[:CONNECTIONS_LISTED])
    if not len(found.leg):
        say("\nNo missed connection costs the objective anything.")
        return
    rows = []
    for row, onward in enumerate(connections.onward_names(network, found)):
        origin, node = network.end_names(leg := found.leg[row])
        arrives = f"{clock_time(found.slot[row] + network.leg_lag[leg])} from {origin}"
        gains = (f"{gain[row] * BPS:+,.2f}" for gain in (found.objective, found.next_day))
        rows.append([node, arrives, onward, span(found.slack[row]), f"{found.missed[row]:.1%}", *gains])
    say("\nThe connections that cost the most:")
    show_table(["At", "Arrives", "For", "Slack", "Missed", "Objective bps", "1D bps"], rows, text_columns=3)
    say("")
    say_wrapped(connections.METHOD)


def _show_bottlenecks(study: Study, found: list[Bottleneck]) -> None:
    names = study.network.nodes.names
    rows = [
        [names[each.node], each.limit, each.now, each.relieved, len(each.moves), f"{each.gain * BPS:+,.1f}"]
        for each in found
    ]
    show_table(["Node", "Limit", "Now", "Eased to", "Moves", "1D bps"], rows, text_columns=4)


def _show_station(study: Study, limits: SlotLimits, station: int) -> None:
    network, story = study.network, explain_station(study, station)
    name, cutoff = network.nodes.names[station], cutoff_time(network.nodes.cutoff[station])
    say(f"{name}: cutoff {cutoff}, {story.orders:,.0f} orders a day, {counted(len(story.paths), 'path')}.")
    if not story.paths:
        say("No path leads to it, so no timetable can cover its orders.")
        return
    if story.orders:
        say_wrapped(
            f"{coverage_name(network).capitalize()} is {story.next_day:.1%}. "
            f"If nothing ever waited it would be {story.at_best:.1%}."
        )
    if story.orders and story.reachable < 0.9995:
        say_wrapped(
            f"{1 - story.reachable:.1%} of its orders are for products that no warehouse on its paths stocks."
        )
    rows = [
        [
            network.route_name(each.path),
            f"{each.next_day:.1%}",
            f"{each.at_best:.1%}",
            f"{each.at_stake:+.1%}",
        ]
        for each in story.paths[:PATHS_LISTED]
    ]
    say("")
    show_table(
        [
            "Path",
            "Expected next day" if study.times_vary else "Next day",
            "Without waits",
            "Station would gain",
        ],
        rows,
    )
    if len(story.paths) > PATHS_LISTED:
        say(f"and {counted(len(story.paths) - PATHS_LISTED, 'path')} with less at stake.")
    for each in story.paths[:PATHS_EXPLAINED]:
        say("")
        _show_path(study, limits, each.path)
    if found := bottlenecks(study, station):
        say(f"\nWhat easing a limit of {name} would add to the network's {coverage_name(network)}:")
        _show_bottlenecks(study, found)


def _show_path(study: Study, limits: SlotLimits, path: int) -> None:
    story = explain_path(study, limits, path)
    say(story.route)
    say_wrapped(story.outcome)
    rows = [_ride_row(study, ride) for ride in story.rides]
    header = ["Truck", "Waits for it", "Departs", "Arrives", "Ready"]
    if story.risks:
        header += ["Slack after it", "Missed"]
        rows = [
            [*row, span(slack), f"{missed:.1%}"]
            for row, (slack, missed) in zip(rows, story.risks, strict=True)
        ]
    if rows:
        say("")
        show_table(header, rows, text_columns=5)
        if study.network.nodes.utc_offset is not None:
            say("Each time is local to its node.")
    for title, lines in ("What it loses time to:", story.causes), ("What would help it:", story.remedies):
        if lines:
            say(f"\n{title}")
            _show_list(lines)


def _ride_row(study: Study, ride: Ride) -> list[str]:
    times = map(moment, (ride.departs, ride.arrives, ride.ready))
    return [study.network.leg_name(ride.leg), span(ride.waited) if ride.waited else "-", *times]


def _show_list(lines: list[str]) -> None:
    for line in lines:
        say_wrapped(line, "- ")
