"""`CpSat` on job shops, against CP-SAT alone and keys alone, on two cores.

python benchmarks/cp_sat.py [NAME ...] [--seeds 1 2 3 4 5] [--seconds 30] [--workers 1] [--sides cp keys both]

Each side is scored on the makespan, and on its mean over scenarios, of which the model is only a proxy. CP-SAT alone
has two workers, and gets the best of all the solutions on its way. With `--workers 1`, the islands have one core and
the adviser the other, and the two runs of keys alone go side by side.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import rkodist
from measuring import SHARED, skip_without_shared

COSTS = "makespans", "mean_makespans"


def build(shop):
    from ortools.sat.python import cp_model

    model, horizon = cp_model.CpModel(), int(shop.duration.sum())
    starts = np.array([[model.new_int_var(0, horizon, "") for _ in job] for job in shop.duration])
    ends, makespan = starts + shop.duration, model.new_int_var(0, horizon, "")
    for machine in np.unique(shop.machine):
        tasks = zip(
            starts[shop.machine == machine], shop.duration[shop.machine == machine].tolist(), strict=True
        )
        model.add_no_overlap(model.new_fixed_size_interval_var(start, size, "") for start, size in tasks)
    for end, start in zip(ends[:, :-1].flat, starts[:, 1:].flat, strict=True):
        model.add(end <= start)
    model.add_max_equality(makespan, ends[:, -1].tolist())
    model.minimize(makespan)
    return model, starts.ravel().tolist()


def cp_alone(shop, seconds, seed):
    from ortools.sat.python import cp_model

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            rows.append(shop.keys_of([self.value(start) for start in starts]))

    (model, starts), solver, rows = build(shop), cp_model.CpSolver(), []
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, seconds
    solver.parameters.random_seed = seed
    solver.solve(model, Collector())
    return [getattr(shop, cost)(np.array(rows)).min() for cost in COSTS]


def with_keys(shop, seconds, seed, workers, advisers, cost):
    function = getattr(shop, cost)
    function(np.zeros((1, shop.n_keys)))
    options = {"time_limit": seconds, "seed": seed, "workers": workers, "advisers": advisers}
    return rkodist.minimize(function, shop.n_keys, batched=True, **options).cost


def run(side, shop, seconds, seed, workers):
    advisers = [rkodist.CpSat(partial(build, shop), shop.keys_of, shop.starts_of)] if side == "both" else []
    with ProcessPoolExecutor(2 if side == "keys" and workers == 1 else 1) as processes:
        if side == "cp":
            return processes.submit(cp_alone, shop, seconds, seed).result()
        return list(processes.map(partial(with_keys, shop, seconds, seed, workers, advisers), COSTS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["la40", "abz7", "ta21"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--sides", nargs="+", choices=["cp", "keys", "both"], default=["cp", "keys", "both"])
    arguments = parser.parse_args()
    skip_without_shared()
    sys.path.append(str(SHARED))
    from jobshop import Shop

    for name in arguments.names:
        for side in arguments.sides:
            runs = [
                run(side, Shop.read(name), arguments.seconds, seed, arguments.workers)
                for seed in arguments.seeds
            ]
            for cost, values in zip(COSTS, np.transpose(runs), strict=True):
                print(f"{name} {cost} {side}: {values.mean():.1f} {values.round(1).tolist()}", flush=True)
