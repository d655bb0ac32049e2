"""The command `rkodist minimize`. It imports what it needs when it runs, so that help is quick."""

import shutil
import warnings
from pathlib import Path
from typing import Annotated

import typer

from rkodist.checks import check_optional_seconds, parse_duration
from rkodist.cli import INTERRUPTED
from rkodist.cli.parameters import Address, Json, Time

DEFAULT_SECONDS = 60.0
LONGEST_SECONDS = 365 * 86400.0  # of one evaluation, where nothing else limits it
# A worker's timeout is this much longer than its program's, so that it can still report the program's output.
GRACE_SECONDS = 10.0


def minimize(
    space_file: Annotated[Path, typer.Argument(help="A TOML file with the variables.", metavar="SPACE")],
    out: Annotated[Path, typer.Option(help="The run's folder. One that holds a run goes on.", metavar="RUN")],
    words: Annotated[
        list[str] | None,
        typer.Argument(help="It prints the cost as its last line.", metavar="-- PROGRAM [ARGS]..."),
    ] = None,
    time_limit: Time = None,
    evaluations: Annotated[int | None, typer.Option(help="The most times that the program is run.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Programs at once. Default: one, or with --address, one for each CPU.")
    ] = None,
    address: Address = None,
    timeout: Annotated[str | None, typer.Option(help="The time that one evaluation may take.")] = None,
    objectives: Annotated[int, typer.Option(help="How many costs the program prints, as a JSON list.")] = 1,
    noisy: Annotated[
        bool, typer.Option("--noisy", help="The same values may cost something else again.")
    ] = False,
    maximize: Annotated[bool, typer.Option("--maximize", help="The program prints a score.")] = False,
    known: Annotated[
        Path | None, typer.Option(help="An earlier run to build on.", metavar="OTHER_RUN")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the search's random numbers.")] = 1,
    as_json: Json = False,
) -> None:
    """Find the values for which a program prints the lowest cost.

    Example: rkodist minimize space.toml --out runs/model --evaluations 200 -- ./model --rate {rate}
    """
    import rkodist
    from rkodist.cli import terminal
    from rkodist.program.command import Command
    from rkodist.program.running import WORKING, Program
    from rkodist.program.space_file import read_space
    from rkodist.space.space import parts_of
    from rkodist.storage.folder import RunFolder

    space = read_space(space_file)
    command = Command(words or [], list(parts_of(space)), terminal.remark)
    if command.takes_seed and not noisy:
        terminal.remark("Without --noisy, every evaluation gets the same {seed}, and none is repeated.")
    seconds = parse_duration(time_limit) if time_limit else DEFAULT_SECONDS if evaluations is None else None
    program_seconds = parse_duration(timeout) if timeout else None
    check_optional_seconds("--timeout", program_seconds)
    program = Program(command, out.absolute(), program_seconds, objectives)
    # Given any timeout, minimize runs the program in a worker, which ends it and its children with the run.
    longest = program_seconds or seconds or LONGEST_SECONDS
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.remark(str(message))
            result = (rkodist.maximize if maximize else rkodist.minimize)(
                program.with_seed if command.takes_seed else program,
                space,
                time_limit=seconds,
                max_evaluations=evaluations,
                seed=seed,
                workers=1 if workers is None and address is None else workers,
                address=address,
                run_dir=out,
                on_error="infeasible",
                progress=True,
                timeout=longest + GRACE_SECONDS,
                noisy=noisy,
                known=known,
                objectives=objectives,
            )
    finally:
        folder = RunFolder(out)
        if folder.holds_run and not folder.is_running:
            shutil.rmtree(out / WORKING, ignore_errors=True)  # left by evaluations that were cut off
    _show(out, result.errors, as_json)
    if result.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _show(run: Path, failures: int, as_json: bool) -> None:
    from rkodist.cli import terminal
    from rkodist.cli.status import show_best
    from rkodist.storage.files import json_text
    from rkodist.storage.folder import RunFolder

    summary = RunFolder(run).summary()
    summary["errors"] = failures
    if as_json:
        print(json_text(summary, indent=None))
        return
    show_best(summary)
    terminal.show_table(["Variable", "Value"], [list(item) for item in summary["solution"].items()], 2)
    if failures:
        terminal.say(f"{failures:,} of the evaluations failed.")
    terminal.say(f"For a page on what was tried and what matters, run: rkodist report {run}")
