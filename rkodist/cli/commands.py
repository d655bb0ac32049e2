"""The commands and their options. Each imports what it needs, so that help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rkodist
from rkodist.cli import INTERRUPTED
from rkodist.cli.planner_commands import explain, generate, report

app = typer.Typer(
    help="Choose every truck's departure time so that the most orders arrive next day.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


PAPERS_METHODS = "baseline,rko,rko-hybrid,cp,cp-hybrid"

NetworkPath = Annotated[Path, typer.Argument(help="A folder of tables, or a workbook.", metavar="NETWORK")]
RunPath = Annotated[Path, typer.Argument(help="The folder that solve wrote.", metavar="RUN")]
Time = Annotated[str | None, typer.Option("--time", help="Wall time, such as 60s (default), 10m or 8h.")]
Epochs = Annotated[int | None, typer.Option(help="A fixed amount of work, which makes the run repeatable.")]
Target = Annotated[float | None, typer.Option(help="Stop at this objective.")]
Stall = Annotated[
    str | None, typer.Option("--stall", help="Stop after this long without a gain, such as 30m.")
]
Seed = Annotated[int | None, typer.Option(help="Of the random numbers (default 1).")]
Workers = Annotated[int | None, typer.Option(help="Default: every core. One worker runs without Ray.")]
Address = Annotated[str | None, typer.Option(help="Join the Ray cluster at this host:port, or auto.")]
Weights = Annotated[str | None, typer.Option(help="Of coverage by day 0 to 3 (default 1,1,1,1).")]
MaxWaves = Annotated[int | None, typer.Option(help="The most trucks a day on any leg.")]
MaxQueries = Annotated[int | None, typer.Option(help="The most queries to the black box in the whole run.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]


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
    islands: Annotated[int | None, typer.Option(help="Default: enough to keep every worker busy.")] = None,
    engines: Annotated[str | None, typer.Option(help="From sa,brkga,pso (default), ils and relink.")] = None,
    address: Address = None,
    weights: Weights = None,
    max_waves: MaxWaves = None,
    start: Annotated[Path | None, typer.Option(help="A plan to improve.", metavar="PLAN")] = None,
    max_changes: Annotated[
        int | None, typer.Option(help="The most legs that may differ from the start.")
    ] = None,
    serve_all: Annotated[bool, typer.Option("--serve-all", help="Every leg must have a truck.")] = False,
    evaluator: Annotated[
        str | None, typer.Option(help="A black box in place of coverage.", metavar="FILE.py:NAME")
    ] = None,
    max_queries: MaxQueries = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file of settings. Options here win.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier run in RUN.")] = False,
    as_json: Json = False,
) -> None:
    """Find a timetable for a network."""
    settings = {name: value for name, value in locals().items() if name not in ("network", "as_json")}
    from rkodist.cli.progress import watching
    from rkodist.solving.entry import start_run

    with watching() as listener:
        solution = start_run(
            network, settings | {"serve_all": serve_all or None}, listener, rkodist._IMPORTED_AT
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
    address: Address = None,
    max_queries: MaxQueries = None,
    as_json: Json = False,
) -> None:
    """Go on with a run, for further time or epochs."""
    settings = {name: value for name, value in locals().items() if name not in ("run", "as_json")}
    from rkodist.cli.progress import watching
    from rkodist.solving.entry import resume_run

    with watching() as listener:
        solution = resume_run(run, settings, listener, rkodist._IMPORTED_AT)
    _close(solution.summary, run, as_json)


@app.command()
def check(
    network: NetworkPath,
    plan: Annotated[Path | None, typer.Argument(help="Without one, only the network is checked.")] = None,
    weights: Weights = None,
    max_waves: MaxWaves = None,
    as_json: Json = False,
) -> None:
    """Validate a network, and score a plan. Exits with 1 if the plan breaks a rule."""
    from rkodist import middlemile
    from rkodist.cli import results, terminal

    loaded = middlemile.read_network(network)
    for warning in loaded.warnings:
        terminal.remark(warning)
    if plan is None:
        sizes = {"nodes": loaded.n_nodes, "legs": loaded.n_legs, "paths": loaded.n_paths}
        if as_json:
            _print_json(sizes | {"warnings": loaded.warnings})
        else:
            terminal.say(
                "The network is valid: " + ", ".join(f"{n:,} {name}" for name, n in sizes.items()) + "."
            )
        return
    verdict = middlemile.check(loaded, plan, "1,1,1,1" if weights is None else weights, max_waves)
    if as_json:
        _print_json(verdict.as_json() | {"broken": [violation._asdict() for violation in verdict.broken]})
    else:
        results.show_scores({plan.name: verdict.as_json()})
        results.show_violations(verdict.broken)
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
    as_json: Json = False,
) -> None:
    """Run the paper's methods one after another, each for the same time, and print its table."""
    settings = {
        name: value for name, value in locals().items() if name not in ("network", "methods", "as_json")
    }
    from rkodist.cli import results
    from rkodist.cli.progress import watching
    from rkodist.solving.comparing import compare_methods

    with watching() as listener:
        rows = compare_methods(network, methods.split(","), settings, listener)
    if as_json:
        _print_json(rows)
    else:
        results.show_comparison(rows)
    if any(row["stop_reason"] == "interrupted" for row in rows.values()):
        raise typer.Exit(INTERRUPTED)


@app.command()
def status(run: RunPath, as_json: Json = False) -> None:
    """Show how far a run has got. It may be going on."""
    from rkodist.cli import results
    from rkodist.search.store.folder import RunFolder

    found = RunFolder(run).status()
    if as_json:
        _print_json(found)
    else:
        results.show_status(found)


for command in (report, explain, generate):
    app.command()(command)


def _close(summary: dict[str, Any], run: Path, as_json: bool) -> None:
    from rkodist.cli import results, terminal

    if as_json:
        _print_json(summary)
    else:
        results.show_summary(summary)
        terminal.say(f"The timetable is in {run / 'plan.csv'}, and the report in {run / 'report.html'}.")
    if summary["stop_reason"] == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _print_json(value: dict[str, Any]) -> None:
    from rkodist.search.store.files import json_text

    print(json_text(value, indent=None))
