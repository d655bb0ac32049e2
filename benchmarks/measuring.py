"""What the benchmarks share: run the command, watch its memory, and score its plan."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from inputs import ROOT, SHARED, delays, network_folder

REFEREE = SHARED / "referee.py"


def command(*arguments):
    return [sys.executable, "-m", "rkodist", *map(str, arguments)]


def warm_the_cache():
    for table in (), ("--transit-times", delays("eu-16")):
        solve("eu-16", "--method", "rko", "--epochs", 1, "--workers", 1, *table)


def solve(network, *options, scored_on=None, env=None, while_running=None, keep=None):
    """The command's summary, with the referee's verdict, the wall time and the peak memory of all processes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        run, began = Path(keep or folder) / "run", time.monotonic()
        arguments = command("solve", network_folder(network), "--out", run, "--json", "--force", *options)
        process = psutil.Popen(arguments, stdout=output, stderr=subprocess.DEVNULL, env=env)
        peak, first_plan, next_look = 0, None, 0.0
        while process.poll() is None:
            time.sleep(0.05)
            seconds = time.monotonic() - began
            first_plan = first_plan or ((run / "plan.csv").exists() and seconds)
            if seconds > next_look:
                peak, next_look = max(peak, _memory(process)), seconds + 3
                if while_running:
                    while_running(process, seconds)
        if process.returncode:
            sys.exit(f"Exit {process.returncode}: {' '.join(arguments)}")
        output.seek(0)
        summary = json.load(output)
        verdict = referee(scored_on or network, run / "plan.csv", options)
    measured = {"wall": seconds, "gigabytes": peak / 1e9, "first_plan": first_plan}
    return summary | verdict | measured | {"error": abs(summary["objective"] - verdict["objective"])}


def referee(network, plan, options=()):
    """A verdict that owes nothing to the product: the referee's where it is here, and else the plain scorer's."""
    scorer = [REFEREE] if REFEREE.is_file() else ["-m", "plain_scorer"]
    arguments = [sys.executable, *scorer, network_folder(network), plan]
    for flag in {"--weights", "--max-waves", "--transit-times", "--service-level"}.intersection(options):
        arguments += [flag, str(options[options.index(flag) + 1])]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    return json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, env=environment, check=True).stdout)


def print_table(rows):
    """As Markdown, each row as soon as it is measured. The first is the header."""
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if not number:
            print("|---" * len(row) + "|")
    print()


def report(name, runs):
    objectives = [run["objective"] for run in runs]
    print(
        f"{name}: objective {statistics.median(objectives):.5f} ({' '.join(f'{x:.5f}' for x in objectives)}), "
        f"next day {statistics.median(run['coverage'][1] for run in runs):.5f}, "
        f"{statistics.median(run['evaluations'] for run in runs) / 1e6:.1f} M moves, "
        f"coordination {max(run['coordinating_seconds'] / run['seconds'] for run in runs):.1%}, "
        f"busy {min(run['busy'] for run in runs):.1%}, "
        + ", ".join(
            f"{key} {max(run[key] for run in runs):.3g}"
            for key in ("wall", "gigabytes", "first_plan", "error")
        ),
        flush=True,
    )


def _memory(process):
    total = 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
    return total
