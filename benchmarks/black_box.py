"""Solve eu-366 without its demand, against a black box. Further options go to `rkodist solve`.

python benchmarks/black_box.py plain|raising|killed|noisy|diminishing --time 5m --max-queries 250000

For the two boxes of another form, it also solves on volumes alone, and scores both plans without noise.
"""

import argparse
import os

import numpy as np

import demand_models
from inputs import scratch_folder, without_demand
from measuring import report, solve, warm_the_cache
from rkodist.middlemile.io import read_network, read_plan
from rkodist.middlemile.surrogate.box import BlackBox
from rkodist.middlemile.surrogate.queries import Lanes, ServedEvaluator, as_shares

CASES = "plain", "raising", "killed", "noisy", "diminishing"
WITHOUT_NOISE = {"noisy": demand_models.Plain, "diminishing": demand_models.Diminishing}


def exact_objective(model, folder, plan_file):
    network = read_network(folder)
    lanes = Lanes.of(network)
    queries = BlackBox("", network, lanes, None).plan_queries(read_plan(plan_file, network))
    return as_shares(ServedEvaluator(model, lanes)(queries)).sum()


def solve_against(case, max_queries, *options):
    """The run, with the size of each call that the model logged."""
    network, folder = without_demand("eu-366"), scratch_folder()
    log, plan = folder / "calls.log", folder / "run" / "plan.csv"
    box = "--evaluator", f"{demand_models.__file__}:{case.title()}", "--max-queries", max_queries
    run = solve(
        network, *box, *options, scored_on="eu-366", env={**os.environ, "CALL_LOG": str(log)}, keep=folder
    )
    run["calls"] = [int(line) for line in log.read_text().split()]
    if model := WITHOUT_NOISE.get(case):
        run["exact"] = exact_objective(model, network, plan)
        solve(network, *options, keep=folder)
        run["on_volumes"] = exact_objective(model, network, plan)
    return run


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--max-queries", type=int, default=250_000)
    arguments, options = parser.parse_known_args()
    warm_the_cache()
    run = solve_against(arguments.case, arguments.max_queries, *options)
    report(" ".join([arguments.case, *options]), [run])
    calls = run["calls"]
    print(f"  its log: {sum(calls):,} queries, {np.mean(calls):.0f} a call. The summary: {run['evaluator']}")
    if "exact" in run:
        print(f"  by the box itself: {run['exact']:.5f}, and {run['on_volumes']:.5f} on volumes alone")
