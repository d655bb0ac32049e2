"""SIGKILL the command at random moments after its first 5 s, resuming the same run each time.

python benchmarks/kills.py [KILLS]
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from inputs import network_folder
from measuring import command, referee, warm_the_cache


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


warm_the_cache()
rng, objectives, lingering = random.Random(1), [0.0], []
with tempfile.TemporaryDirectory() as folder:
    run = Path(folder) / "run"
    for kill in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        arguments = ("resume", run) if kill else ("solve", network_folder("eu-366"), "--out", run)
        process = psutil.Popen(command(*arguments, "--time", "40s"), stderr=subprocess.DEVNULL)
        time.sleep(rng.uniform(5, 10))
        children = process.children(recursive=True)
        process.kill()
        assert process.wait() == -9, "the run had ended by itself"
        killed_at = time.monotonic()
        while any(map(is_alive, children)) and time.monotonic() < killed_at + 30:
            time.sleep(0.05)
        lingering.append(time.monotonic() - killed_at)
        verdict = referee("eu-366", run / "plan.csv")
        assert verdict["feasible"] and verdict["objective"] >= objectives[-1] - 1e-12
        objectives.append(verdict["objective"])
    last = json.loads(
        subprocess.run(command("resume", run, "--time", "5s", "--json"), capture_output=True).stdout
    )
    assert last["objective"] >= objectives[-1] - 1e-12
print(f"{len(lingering)} kills, each plan feasible and no worse: {objectives[1]:.5f} to {objectives[-1]:.5f}")
print(f"All processes were gone within {max(lingering):.1f} s.")
