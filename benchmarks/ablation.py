"""What each part adds: the default solve, then without one part, and each engine alone.

python benchmarks/ablation.py eu-366 --seeds 5 --time 15s
"""

import argparse
import tempfile
from pathlib import Path

from measuring import report, solve, warm_the_cache

CASES = {
    "default": "",
    "without the adviser": 'method = "rko-hybrid"',
    "without migration": "migration.elites = 0",
    "without restarts": "migration.restart_patience = 1_000_000",
    "sa alone": 'method = "rko"\nengines = "sa"',
    "brkga alone": 'method = "rko"\nengines = "brkga"',
    "pso alone": 'method = "rko"\nengines = "pso"',
}

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("network")
parser.add_argument("--seeds", type=int, default=5)
arguments, options = parser.parse_known_args()
warm_the_cache()
runs = {name: [] for name in CASES}
with tempfile.TemporaryDirectory() as folder:
    config = Path(folder) / "case.toml"
    # The cases take turns, so that a slow spell of the machine falls on all of them.
    for seed in range(1, arguments.seeds + 1):
        for name, settings in CASES.items():
            config.write_text(settings)
            runs[name].append(solve(arguments.network, "--config", config, "--seed", seed, *options))
for name, found in runs.items():
    report(name, found)
