"""`minimize` with default settings on classic instances: mean gap to the best known, in percent.

python benchmarks/classic_problems.py [NAME ...] [--instances FOLDER] [--seeds 5] [--pymoo-seeds 1] [--seconds 10]

For the two continuous functions and the generated problems, the figure is the cost itself.
"""

import argparse
from importlib.util import find_spec

import numpy as np
from generated import HELD_OUT

import instances
import rkodist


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
instances.add_folder_option(parser)
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--pymoo-seeds", type=int, default=1)
parser.add_argument("--seconds", type=float, default=10)
arguments = parser.parse_args()
if arguments.pymoo_seeds and not find_spec("pymoo"):
    parser.error("pymoo is not installed. Run pip install '.[benchmarks]', or pass --pymoo-seeds 0.")
every_name = [*(instances.PUBLIC if arguments.instances else HELD_OUT), *instances.FUNCTIONS]
for name in arguments.names or every_name:
    n_keys, cost, best = instances.load(name, arguments.instances)
    cost(np.zeros((1, n_keys)))  # some have to be compiled
    line = name
    for optimize, seeds in (with_rkodist, arguments.seeds), (with_pymoo, arguments.pymoo_seeds):
        if seeds:
            mean = np.mean([optimize(cost, n_keys, arguments.seconds, seed) for seed in range(1, seeds + 1)])
            line += f"  {optimize.__name__} " + (f"{100 * (mean / best - 1):.3g}" if best else f"{mean:.6g}")
    print(line, flush=True)
