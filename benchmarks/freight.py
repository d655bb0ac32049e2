"""Plans with sorters, at a service level, and under a cap on cost.

python benchmarks/freight.py sorters level cost large [--seeds 3] [--time 60s]
"""

import argparse
import statistics

from inputs import SHARED, delays, network_folder, or_stand_in, scratch_folder, with_freight
from measuring import referee, report, solve, warm_the_cache
from rkodist.middlemile import estimate_transit_times

LOGS = SHARED / "public/delhivery"
EU = "eu-366" if SHARED.is_dir() else "generated-366"


def over_seeds(name, network, *options):
    runs = [solve(network, "--seed", seed, "--time", arguments.time, *options) for seed in seeds]
    report(name, runs)
    return runs


def sorters():
    for name in or_stand_in("india"), EU:
        over_seeds(f"{name} with sorters", with_freight(name))


def level():
    """Plan on a log's earlier trips, and see what the later ones would have delivered."""
    if not LOGS.is_dir():
        print("level: skipped, since the log of trips is in ../shared")
        return
    folder = scratch_folder()
    estimate_transit_times(network_folder("india"), LOGS / "trips.csv", out=folder / "times.csv")
    options = "--transit-times", folder / "times.csv", "--service-level", 0.9, "--time", arguments.time
    runs = []
    for seed in seeds:
        runs.append(solve("india", "--seed", seed, *options, keep=folder))
        later = referee("india", folder / "run/plan.csv", ["--transit-times", LOGS / "later_trips.csv"])
        promised, expected = runs[-1]["coverage"][1], later["coverage"][1]
        print(
            f"seed {seed}: promises {promised:.4f} next day, and later {expected:.4f} ({expected / promised:.0%})"
        )
    report("india at a service level of 0.9", runs)


def cost():
    best = max(over_seeds("one wave", with_freight(EU), "--max-waves", 1), key=lambda run: run["objective"])
    capped = over_seeds("at its cost", with_freight(EU), "--max-cost", best["transport_cost"])
    gain = statistics.median(run["objective"] for run in capped) - best["objective"]
    unserved = max(run["unserved_share"] for run in capped), max(run["unserved_orders"] for run in capped)
    print(
        f"at {best['transport_cost']:,.0f}: {gain * 1e4:+.0f} bps. Unserved: {unserved[0]:.1%} of the volume,",
        end=" ",
    )
    print(f"{unserved[1]:.2%} of the orders")


def large():
    name = or_stand_in("eu-3660")
    for workers in 1, 2:
        over_seeds(
            f"{name}, {workers} worker(s)",
            with_freight(name),
            "--transit-times",
            delays(name),
            "--workers",
            workers,
        )


CASES = {case.__name__: case for case in (sorters, level, cost, large)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("cases", nargs="+", choices=CASES)
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--time", default="60s")
arguments = parser.parse_args()
seeds = range(1, arguments.seeds + 1)
warm_the_cache()
for case in arguments.cases:
    CASES[case]()
