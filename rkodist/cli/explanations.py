"""What `explain` prints."""

from pathlib import Path

from rkodist.cli.explanation_tables import show_bottlenecks, show_connections, show_list, show_own_bottlenecks
from rkodist.cli.reading import read_input
from rkodist.cli.sorter_explanations import show_sorters
from rkodist.cli.terminal import remark, say, say_wrapped, show_table
from rkodist.cli.truck_explanations import show_leg, show_node
from rkodist.errors import InputError
from rkodist.middlemile.explain.as_json import explanation
from rkodist.middlemile.explain.bottlenecks import METHOD, bottlenecks
from rkodist.middlemile.explain.connections import connections
from rkodist.middlemile.explain.journey import Ride
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.paths import explain_path
from rkodist.middlemile.explain.stations import explain_station
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.explain.subjects import find_subject
from rkodist.middlemile.explain.wording import (
    counted,
    counted_as,
    coverage_name,
    cutoff_time,
    moment,
    move_name,
    span,
)
from rkodist.middlemile.io import load_plan
from rkodist.middlemile.model.coverage import on_time_coverage
from rkodist.middlemile.model.promises import checked_service_level
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.report.files import read_run
from rkodist.middlemile.report.notes import caveats
from rkodist.storage.files import json_text
from rkodist.storage.folder import RunFolder

PATHS_LISTED = 10
PATHS_EXPLAINED = 3


def study_of(
    source: Path,
    plan: Path | None,
    transit_times: Path | None,
    config: Path | None = None,
    level: str | None = None,
    **flags: object,
) -> Study:
    """Load the plan to explain, with its network: from a run's folder, or from a network and a plan file."""
    is_run = RunFolder(source).holds_run
    if plan is not None and is_run:
        raise InputError(f"{source} is a run, which has its own plan. Leave out --plan, or give a network.")
    if plan is not None:
        network, settings = read_input(
            source, config, transit_times=transit_times, service_level=level, **flags
        )
        network = network.with_service_level(checked_service_level(settings.get("service_level")))
        network, trucks, pinned = load_plan(plan, network, pins=True)
        for warning in network.warnings:
            remark(warning)
        return Study(network, trucks, pinned=pinned)
    if not is_run:
        raise InputError(
            f"{source} holds no run. Give the folder that solve wrote, or a network with --plan."
        )
    if config or any(flags.values()):
        raise InputError("A run keeps the way in which it read its tables. Leave out the options for that.")
    run = read_run(source, transit_times)
    for caveat in caveats(run.network, run.summary):
        remark(caveat)
    network = run.network if level is None else run.network.with_service_level(checked_service_level(level))
    return Study(network, run.plan, tuple(run.summary["weights"]), run.pinned, run.groups)


def show(study: Study, name: str | None, as_json: bool) -> None:
    """Print the explanation of the node, leg or path with this name, or without a name, of the whole network."""
    if broken := violations(study.network, study.plan):
        remark(f"The plan is not feasible ({counted(len(broken), 'violation')}). rkodist check lists them.")
    subject = None if name is None else find_subject(study.network, name)
    if as_json:
        print(json_text(explanation(study, subject), indent=None))
        return
    if subject is None:
        _show_network(study)
        return
    limits = SlotLimits(study.network, study.plan, study.pinned)
    views = zip((_show_path, show_leg, _show_station, show_node), subject, strict=True)
    for number, (view, index) in enumerate((view, index) for view, index in views if index is not None):
        if number:
            say("")
        view(study, limits, index)
    if (node := subject.hub if subject.station is None else subject.station) is not None:
        show_own_bottlenecks(study, node)


def _show_network(study: Study) -> None:
    network = study.network
    say(f"{coverage_name(network).capitalize()} is {study.next_day_by_station.sum():.2%}.")
    if study.times_vary:
        say(
            f"With every truck on time, it would be {on_time_coverage(study.timetable, study.groups)[1]:.2%}."
        )
    say("")
    if found := bottlenecks(study):
        show_bottlenecks(study, found)
        if found[0].moves:
            say("\nThe first of these would allow:")
            show_list([move_name(study.network, move) for move in found[0].moves])
    else:
        say("No dock, hours or cutoff was found that gains 0.1 bps when eased alone.")
    say("")
    say_wrapped(METHOD)
    show_sorters(study)
    if study.times_vary:
        show_connections(study, connections(study))


def _show_station(study: Study, limits: SlotLimits, station: int) -> None:
    network = study.network
    story = explain_station(study, station)
    name = network.nodes.names[station]
    cutoff = cutoff_time(network.nodes.cutoff[station])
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
            f"{counted_as(network)}next day".capitalize(),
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
            show_list(lines)


def _ride_row(study: Study, ride: Ride) -> list[str]:
    times = map(moment, (ride.departs, ride.arrives, ride.ready))
    return [study.network.leg_name(ride.leg), span(ride.waited) if ride.waited else "-", *times]
