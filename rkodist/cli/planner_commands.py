"""The commands that explain a run or make a network. Each imports what it needs, so that help is quick."""

from pathlib import Path
from typing import Annotated

import typer

from rkodist.cli.parameters import Config, Encoding, Json, RoundDepartures, ServiceLevel, TransitTimesFile
from rkodist.errors import InputError


def report(
    run: Annotated[
        Path, typer.Argument(help="The folder of a solve, of minimize or of a Search.", metavar="RUN")
    ],
    others: Annotated[
        list[Path] | None,
        typer.Argument(help="Further runs of minimize, to compare with.", metavar="[RUN]..."),
    ] = None,
    transit_times: TransitTimesFile = None,
) -> None:
    """Write a run's report.html, and for a solve its timetable.xlsx and promises.csv. The run may be going on.

    Example: rkodist report runs/mine
    """
    from rkodist.cli.terminal import remark, say
    from rkodist.storage.folder import RunFolder

    if RunFolder(run).manifest()["kind"] == "solve":
        if others:
            raise InputError("A report shows one solve. To compare two solves, use rkodist diff.")
        _report_plan(run, transit_times)
        return
    if transit_times:
        raise InputError(
            f"--transit-times is for a solve, and {run} holds another kind of run. Leave it out."
        )
    from rkodist.campaign.report import write_report

    say(f"Wrote {write_report([run, *(others or ())], remark)}.")


def _report_plan(run: Path, transit_times: Path | None) -> None:
    from rkodist.cli.results import announcing_compiles
    from rkodist.cli.terminal import say
    from rkodist.middlemile.filenames import REPORT, WORKBOOK
    from rkodist.middlemile.report.files import read_run, write_report

    with announcing_compiles():
        write_report(run, *read_run(run, transit_times))
    say(f"Wrote {run / REPORT} and {run / WORKBOOK}.")


def explain(
    source: Annotated[
        Path, typer.Argument(help="The folder that solve wrote, or a network with --plan.", metavar="RUN")
    ],
    subject: Annotated[
        str | None,
        typer.Argument(
            help='A node, or a leg or path in quotes: "A>B>C". Default: the bottlenecks.', metavar="[SUBJECT]"
        ),
    ] = None,
    plan: Annotated[
        Path | None, typer.Option("--plan", help="The plan to explain on a network.", metavar="PLAN")
    ] = None,
    transit_times: TransitTimesFile = None,
    service_level: ServiceLevel = None,
    encoding: Encoding = None,
    round_departures: RoundDepartures = False,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Say what holds back a node, a leg, a path or the whole network.

    Example: rkodist explain runs/mine
    """
    from rkodist.cli import explanations

    flags = {"encoding": encoding, "round_departures": round_departures}
    explanations.show(
        explanations.study_of(source, plan, transit_times, config, service_level, **flags), subject, as_json
    )


def diff(
    run_a: Annotated[Path, typer.Argument(help="The folder of a solve, such as today's.", metavar="RUN_A")],
    run_b: Annotated[Path, typer.Argument(help="Another solve. Its network may differ.", metavar="RUN_B")],
    as_json: Json = False,
) -> None:
    """Say what differs between two solves, what that gains or loses, and for whom.

    Example: rkodist diff runs/mine runs/mine
    """
    from rkodist.cli.differences import show_diff
    from rkodist.middlemile.diff import diff as compare_runs
    from rkodist.storage.files import json_text

    found = compare_runs(run_a, run_b)
    if as_json:
        print(json_text(found, indent=None))
    else:
        show_diff(found, str(run_a), str(run_b))


def generate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.", metavar="FOLDER")],
    nodes: Annotated[int, typer.Option(help="Warehouses, sort centers and stations together.")] = 60,
    seed: Annotated[int, typer.Option(help="Of the random numbers.")] = 1,
    tight_docks: Annotated[
        bool, typer.Option("--tight-docks", help="Leave the docks little more room than a truck a leg needs.")
    ] = False,
    time_zones: Annotated[int, typer.Option(help="Spread the nodes over this many time zones.")] = 1,
    delays: Annotated[bool, typer.Option("--delays", help="Add a table of transit times that vary.")] = False,
    parallel_paths: Annotated[
        int, typer.Option(help="Give each warehouse this many paths to a station that it serves.")
    ] = 1,
    freight: Annotated[
        bool,
        typer.Option(
            "--freight", help="Give the sort centers a sort rate, and the legs vehicles with a price."
        ),
    ] = False,
    paths_by_ends: Annotated[
        bool, typer.Option("--paths-by-ends", help="Give each path by its two ends, and not by its route.")
    ] = False,
) -> None:
    """Write a synthetic network, to try out or as a template for your own.

    Example: rkodist generate mine --nodes 100
    """
    from rkodist.cli.terminal import say
    from rkodist.middlemile.generate import generate as write_network

    write_network(
        folder, nodes, seed, tight_docks, time_zones, delays, parallel_paths, freight, paths_by_ends
    )
    say(f"Wrote a network of {nodes:,} nodes to {folder}, with a plan to improve in current_plan.csv.")
