"""Moves a second on one core over a whole cooling, and what local search finds from random restarts.

python benchmarks/moves.py [RESTART_SECONDS]
"""

import sys
import time

import numpy as np

from inputs import network_folder
from rkodist.middlemile import read_network
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist_baseline.climbing import hill_climb

problem = MiddleMile.of(read_network(network_folder("eu-366")))
problem.warm_up()
for seed in (1, 2, 3):
    rng, memory = np.random.default_rng(seed), {}
    keys, checked, scored, began = rng.random(problem.n_keys), 0, 0, time.perf_counter()
    for temperature in np.geomspace(*problem.temperatures, 60):
        walked = problem.walk(keys, 50_000, temperature, rng, None, memory)
        keys, checked, scored = (
            walked.keys,
            checked + walked.moves,
            scored + problem.state.move.counters[0]["scored"],
        )
    rate = checked / (time.perf_counter() - began)
    print(
        f"seed {seed}: {rate:,.0f} moves a second, {scored / checked:.2%} feasible, objective {-walked.cost:.5f}"
    )

if len(sys.argv) > 1:
    deadline, found = time.perf_counter() + float(sys.argv[1]), []
    while not found or time.perf_counter() < deadline:
        plan = hill_climb(problem, problem.decode(rng.random(problem.n_keys)), rng)
        found.append(-problem.cost(problem.encode(plan)[None])[0])
    print(f"best of {len(found)} climbs from random keys: {max(found):.5f}")
