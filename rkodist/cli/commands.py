"""The commands and their options. Each imports what it needs, so that help is quick."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import rkodist
from rkodist.cli import BAD_INPUT, INTERRUPTED
from rkodist.cli.parameters import (
    Address,
    Config,
    Encoding,
    Engines,
    Epochs,
    Islands,
    Json,
    MaxQueries,
    MaxWaves,
    NetworkPath,
    RoundDepartures,
    RunPath,
    Seed,
    ServiceLevel,
    Stall,
    Target,
    Time,
    TransitTimesFile,
    Weights,
    Workers,
)
from rkodist.cli.planner_commands import diff, explain, generate, report
from rkodist.cli.program_command import minimize
from rkodist.cli.transit_times import transit_times
from rkodist.errors import InputError
from rkodist.middlemile.filenames import PLAN, REPORT

app = typer.Typer(
    help="Choose every truck's departure time so that the most orders arrive next day, or minimize any program.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


PAPERS_METHODS = "baseline,rko,rko-hybrid,cp,cp-hybrid"


@app.command()
def solve(
    network: NetworkPath,
    out: Annotated[Path, typer.Option(help="A new folder for the plan and the report.", metavar="RUN")],
    method: Annotated[
        str | None, typer.Option(help="portfolio (default), baseline, rko, rko-hybrid, cp or cp-hybrid.")
    ] = None,
    time_limit: Time = None,
    epochs: Epochs = None,
    target: Target = None,
    stall_limit: Stall = None,
    seed: Seed = None,
    workers: Workers = None,
    islands: Islands = None,
    engines: Engines = None,
    address: Address = None,
    weights: Weights = None,
    max_waves: MaxWaves = None,
    transit_times: TransitTimesFile = None,
    service_level: ServiceLevel = None,
    start: Annotated[Path | None, typer.Option(help="A plan to improve.", metavar="PLAN")] = None,
    max_changes: Annotated[
        int | None, typer.Option(help="The most legs that may differ from the start.")
    ] = None,
    min_gain: Annotated[
        float | None,
        typer.Option(help="Leave out the changes that add less to the objective than this.", metavar="BPS"),
    ] = None,
    max_trucks: Annotated[int | None, typer.Option(help="The most trucks a day.")] = None,
    max_cost: Annotated[float | None, typer.Option(help="The most that a day's vehicles may cost.")] = None,
    serve_all: Annotated[
        bool, typer.Option("--serve-all", help="Every leg that a path uses must have a truck.")
    ] = False,
    evaluator: Annotated[
        str | None, typer.Option(help="A black box in place of coverage.", metavar="FILE.py:NAME")
    ] = None,
    max_queries: MaxQueries = None,
    encoding: Encoding = None,
    round_departures: RoundDepartures = False,
    config: Config = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier run in RUN.")] = False,
    as_json: Json = False,
) -> None:
    """Find a timetable for a network.

    Example: rkodist solve mine --out runs/mine --time 10m
    """
    from rkodist.cli.progress import progress_display
    from rkodist.middlemile.solve import run_solver
    from rkodist.middlemile.solver.arguments import solve_arguments

    settings = {
        "out": out,
        "method": method,
        "time_limit": time_limit,
        "epochs": epochs,
        "target": target,
        "stall_limit": stall_limit,
        "seed": seed,
        "workers": workers,
        "islands": islands,
        "engines": engines,
        "address": address,
        "weights": weights,
        "max_waves": max_waves,
        "transit_times": transit_times,
        "start": start,
        "max_changes": max_changes,
        "min_gain": min_gain,
        "max_trucks": max_trucks,
        "max_cost": max_cost,
        "service_level": service_level,
        "serve_all": serve_all or None,  # a flag that is left out must not overrule the config file
        "evaluator": evaluator,
        "max_queries": max_queries,
        "encoding": encoding,
        "round_departures": round_departures or None,
        "config": config,
        "force": force or None,
    }
    with progress_display() as display:
        solution = run_solver(
            solve_arguments(network, settings, display.on_note), display, rkodist._IMPORTED_AT
        )
    _close(solution.summary, out, as_json)


@app.command()
def resume(
    run: RunPath,
    time_limit: Time = None,
    epochs: Epochs = None,
    target: Target = None,
    stall_limit: Stall = None,
    workers: Workers = None,
    islands: Islands = None,
    engines: Engines = None,
    address: Address = None,
    max_queries: MaxQueries = None,
    as_json: Json = False,
) -> None:
    """Go on with a run, for further time or epochs.

    Example: rkodist resume runs/mine --time 1h
    """
    from rkodist.cli.progress import progress_display
    from rkodist.middlemile.solve import run_solver
    from rkodist.middlemile.solver.arguments import resume_arguments

    settings = {
        "time_limit": time_limit,
        "epochs": epochs,
        "target": target,
        "stall_limit": stall_limit,
        "workers": workers,
        "islands": islands,
        "engines": engines,
        "address": address,
        "max_queries": max_queries,
    }
    with progress_display() as display:
        solution = run_solver(resume_arguments(run, settings), display, rkodist._IMPORTED_AT)
    _close(solution.summary, run, as_json)


@app.command()
def check(
    network: NetworkPath,
    plan: Annotated[Path | None, typer.Argument(help="Without one, only the network is checked.")] = None,
    against: Annotated[
        Path | None,
        typer.Option(help="An older plan: show each change's worth, and who loses.", metavar="OTHER_PLAN"),
    ] = None,
    weights: Weights = None,
    max_waves: MaxWaves = None,
    transit_times: TransitTimesFile = None,
    service_level: ServiceLevel = None,
    promises: Annotated[
        Path | None, typer.Option(help="Write each path's time to order by, day and chance.", metavar="FILE")
    ] = None,
    encoding: Encoding = None,
    round_departures: RoundDepartures = False,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Validate a network, and score a plan. Exits with 1 if the plan breaks a rule.

    Example: rkodist check mine mine/current_plan.csv
    """
    from rkodist.cli import reading, results, terminal
    from rkodist.middlemile.check import checked_plan

    if against is not None and plan is None:
        raise InputError(
            "--against compares two plans. Give the new one too: check NETWORK PLAN --against OLD."
        )
    if promises is not None and plan is None:
        raise InputError("--promises are those of a plan. Give one: check NETWORK PLAN --promises FILE.")
    loaded, settings = reading.read_input(
        network,
        config,
        transit_times=transit_times,
        encoding=encoding,
        round_departures=round_departures,
        weights=weights,
        max_waves=max_waves,
        service_level=service_level,
    )
    if plan is None:
        reading.tell(loaded)
        sizes = {"nodes": loaded.n_nodes, "legs": loaded.n_legs, "paths": loaded.n_paths}
        if as_json:
            _print_json(sizes | reading.as_json(loaded))
        else:
            counts = ", ".join(f"{count:,} {name}" for name, count in sizes.items())
            terminal.say(f"The network is valid: {counts}.")
        return
    try:
        with results.announcing_compiles(against is not None):
            loaded, verdict = checked_plan(
                loaded,
                plan,
                settings.get("weights", "1,1,1,1"),
                settings.get("max_waves"),
                against,
                settings.get("service_level"),
                promises,
            )
            loaded = replace(loaded, warnings=verdict.warnings)
    finally:
        reading.tell(loaded)  # the network's warnings may be the cause of the plan's errors
    if as_json:
        broken = [violation._asdict() for violation in verdict.broken]
        _print_json(verdict.as_json() | {"broken": broken} | reading.as_json(loaded))
    else:
        results.show_verdict(loaded, verdict, plan, against)
        if promises is not None:
            terminal.say(f"The promises are in {promises}.")
    raise typer.Exit(0 if verdict.feasible else 1)


@app.command()
def compare(
    network: NetworkPath,
    time_limit: Time = None,
    methods: Annotated[str, typer.Option(help="The methods to run, with commas.")] = PAPERS_METHODS,
    seed: Seed = None,
    workers: Workers = None,
    weights: Weights = None,
    max_waves: MaxWaves = None,
    transit_times: TransitTimesFile = None,
    service_level: ServiceLevel = None,
    encoding: Encoding = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Run the paper's methods one after another, each for the same time, and print its table.

    Example: rkodist compare mine --methods baseline,rko --time 30s
    """
    from rkodist.cli import results
    from rkodist.cli.progress import progress_display
    from rkodist.cli.reading import read_input
    from rkodist.middlemile.solver.compare import compare_methods

    flags = {
        "time_limit": time_limit,
        "seed": seed,
        "workers": workers,
        "weights": weights,
        "max_waves": max_waves,
        "service_level": service_level,
    }
    with progress_display() as display:
        loaded, settings = read_input(
            network, config, transit_times=transit_times, encoding=encoding, **flags
        )
        settings = {name: settings.get(name) for name in flags}
        rows = compare_methods(loaded, methods.split(","), settings, display)
    if as_json:
        _print_json(rows)
    else:
        results.show_comparison(rows)
    if any(row["stop_reason"] == "interrupted" for row in rows.values()):
        raise typer.Exit(INTERRUPTED)


@app.command()
def status(
    run: Annotated[
        Path, typer.Argument(help="The folder of a solve, of minimize or of a Search.", metavar="RUN")
    ],
    others: Annotated[
        list[Path] | None, typer.Argument(help="Further runs, for a table.", metavar="[RUN]...")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how far runs have got. They may be going on. With several, --json prints an object by folder.

    Example: rkodist status runs/mine
    """
    from rkodist.cli.status import show_status, show_statuses
    from rkodist.storage.folder import RunFolder

    if not others:
        found = RunFolder(run).status()
        _print_json(found) if as_json else show_status(found)
        return
    statuses: dict[str, Any] = {}
    for path in [run, *others]:
        try:
            statuses[str(path)] = RunFolder(path).status()
        except InputError as error:  # the other folders are still shown
            statuses[str(path)] = {"error": str(error)}
    _print_json(statuses) if as_json else show_statuses(statuses)
    if any("error" in found for found in statuses.values()):
        raise typer.Exit(BAD_INPUT)


for command in (minimize, report, explain, diff, generate, transit_times):
    app.command()(command)


def _close(summary: dict[str, Any], run: Path, as_json: bool) -> None:
    """Print a run's summary, and exit with 130 if the run was interrupted."""
    from rkodist.cli import results, terminal

    if as_json:
        _print_json(summary)
    else:
        results.show_summary(summary)
        terminal.say(f"The timetable is in {run / PLAN}, and the report in {run / REPORT}.")
    if summary["stop_reason"] == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _print_json(value: dict[str, Any]) -> None:
    from rkodist.storage.files import json_text

    print(json_text(value, indent=None))
