"""`minimize` with default settings on classic instances: mean gap to the best known, in percent.

python benchmarks/classic_problems.py [NAME ...] [--seeds 5] [--pymoo-seeds 1] [--seconds 10]

For the two continuous functions, whose best cost is 0, the figure is the cost itself.
"""

import argparse
import csv
import runpy
from importlib.util import find_spec

import numpy as np

import rkodist
from measuring import SHARED, skip_without_shared

SHIFT = np.random.default_rng(0).uniform(-2, 2, 30)


def rastrigin(keys):
    x = 10.24 * keys - 5.12 - SHIFT
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def rosenbrock(keys):
    x = 10 * keys - 5 - SHIFT
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def with_pymoo(cost, n_keys, seconds, seed):
    from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    class Keys(Problem):
        def _evaluate(self, keys, out, *_, **__):
            out["F"] = cost(keys)

    return minimize(Keys(n_var=n_keys, xl=0, xu=1), BRKGA(), TimeBasedTermination(seconds), seed=seed).F[0]


def with_rkodist(cost, n_keys, seconds, seed):
    return rkodist.minimize(cost, n_keys, batched=True, time_limit=seconds, seed=seed).cost


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*")
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--pymoo-seeds", type=int, default=1)
parser.add_argument("--seconds", type=float, default=10)
arguments = parser.parse_args()
skip_without_shared()
if arguments.pymoo_seeds and not find_spec("pymoo"):
    parser.error("pymoo is not installed. Run pip install '.[benchmarks]', or pass --pymoo-seeds 0.")
load = runpy.run_path(str(SHARED / "classic.py"))["load"]
functions = {"rastrigin": rastrigin, "rosenbrock": rosenbrock}
with (SHARED / "public" / "classic" / "best_known.csv").open() as table:
    every_name = [row["name"] for row in csv.DictReader(table)] + list(functions)
for name in arguments.names or every_name:
    n_keys, cost, best = (30, functions[name], 0) if name in functions else load(name)
    line = name
    for optimize, seeds in (with_rkodist, arguments.seeds), (with_pymoo, arguments.pymoo_seeds):
        if seeds:
            mean = np.mean([optimize(cost, n_keys, arguments.seconds, seed) for seed in range(1, seeds + 1)])
            line += f"  {optimize.__name__} {100 * (mean / best - 1) if best else mean:.3g}"
    print(line, flush=True)
