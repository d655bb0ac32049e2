"""What the benchmarks share: run the command, watch its memory, and ask the referee."""

import atexit
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

SHARED = Path(__file__).resolve().parent.parent.parent / "shared"
NETWORKS = SHARED / "networks"


def skip_without_shared():
    if not SHARED.is_dir():
        print("Skipped: ../shared, with the networks and the referee, is absent.")
        sys.exit(0)


@cache
def delays(network):
    """A table of transit times for the network, shaped like Delhivery's. It lasts until the script ends."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    table = Path(folder) / "transit_times.csv"
    subprocess.run([sys.executable, SHARED / "make_delays.py", NETWORKS / network, table], check=True)
    return table


def command(*arguments):
    return [sys.executable, "-m", "rkodist", *map(str, arguments)]


def warm_the_cache():
    for table in (), ("--transit-times", delays("eu-16")):
        solve("eu-16", "--method", "rko", "--epochs", 1, "--workers", 1, *table)


def solve(network, *options, scored_on=None, env=None, while_running=None, keep=None):
    """The command's summary, with the referee's verdict, the wall time and the peak memory of all processes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        run, began = Path(keep or folder) / "run", time.monotonic()
        arguments = command("solve", NETWORKS / network, "--out", run, "--json", "--force", *options)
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
    arguments = [sys.executable, SHARED / "referee.py", NETWORKS / network, plan]
    for flag in {"--max-waves", "--transit-times"}.intersection(options):
        arguments += [flag, str(options[options.index(flag) + 1])]
    return json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)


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
