"""How much sooner many annealing islands reach an objective than one. It is counted, not timed.

python benchmarks/counted_speedup.py eu-3660 --delays --islands 32 --moves 12e6 --speedup 14

One island cools over `moves`. The team then gets `speedup` times fewer for each island. The length of a run is
the sum, over its epochs, of the most moves that one island made: what it would take with a core for each.
"""

import argparse

import numpy as np

from inputs import delays, network_folder
from rkodist.middlemile import read_network
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.search.budget import Limits
from rkodist.search.driver import Callback, Driver
from rkodist.search.engines import choose_engines
from rkodist.search.incumbent import BestRecord
from rkodist.search.ledger import Ledger
from rkodist.search.loop import IslandSearch
from rkodist.search.policy.policy import Setup
from rkodist_cluster.backend import island_backend


class LongestIsland(Callback):
    def __init__(self):
        self.before, self.curve = 0, [(0, -np.inf)]

    def on_epoch(self, driver):
        counts = np.array([island.evaluations for island in driver.state.islands])
        if counts.any():
            length = self.curve[-1][0] + int((counts - self.before).max())
            self.before = counts
            self.curve.append((length, -driver.incumbent.cost))


def cool(problem, islands, moves, seed):
    """The run's length and its best objective, after each epoch."""
    counter = LongestIsland()
    with Driver(Limits(max_evaluations=int(moves * islands)), [counter], 0.0) as driver:
        driver.open(Ledger(BestRecord()), seed)
        search = IslandSearch(driver, problem, Setup(choose_engines("sa"), islands))
        driver.finish(search.run(island_backend(None, 1), None))
    return counter.curve


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network")
    parser.add_argument("--delays", action="store_true")
    parser.add_argument("--islands", type=int, default=32)
    parser.add_argument("--moves", type=float, default=12e6)
    parser.add_argument("--speedup", type=float, default=14)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    given = parser.parse_args()
    table = delays(given.network) if given.delays else None
    problem = MiddleMile.of(read_network(network_folder(given.network), transit_times=table))
    for seed in given.seeds:
        alone = cool(problem, 1, given.moves, seed)
        length, goal = next(step for step in alone if step[1] >= alone[-1][1])
        team = cool(problem, given.islands, given.moves / given.speedup, seed)
        reached = next((f"{length / step[0]:.1f} times sooner" for step in team if step[1] >= goal), "never")
        print(
            f"seed {seed}: one island has {goal:.5f} after {length:,} moves. {given.islands} islands get there "
            f"{reached}, and end at {team[-1][1]:.5f} after {team[-1][0]:,}.",
            flush=True,
        )
