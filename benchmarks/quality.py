"""Solve one network over several seeds. Further options go to `rkodist solve`.

python benchmarks/quality.py eu-366 --seeds 3 --time 60s --max-waves 1
"""

import argparse

from inputs import delays
from measuring import report, solve, warm_the_cache

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("network")
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--delays", action="store_true", help="with a table of transit times")
arguments, options = parser.parse_known_args()
warm_the_cache()
table = ["--transit-times", delays(arguments.network)] if arguments.delays else []
runs = [solve(arguments.network, "--seed", seed, *table, *options) for seed in range(1, arguments.seeds + 1)]
report(" ".join([arguments.network, *options]), runs)
