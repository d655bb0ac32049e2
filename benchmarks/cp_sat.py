"""`CpSat` on job shops, against CP-SAT alone and keys alone, each on two cores.

python benchmarks/cp_sat.py [NAME ...] [--seeds 1 2 3 4 5] [--seconds 30] [--sides cp keys both] [--costs COST ...]

The costs are the makespan, and its mean over scenarios, of which the model is only a proxy. CP-SAT alone has two
workers, and is scored on the best of all the solutions on its way. Keys alone have two workers. Together, the islands
have one and the adviser has the other core.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import instances
import rkodist

COSTS = "makespans", "mean_makespans"
PUBLIC, GENERATED = ("la40", "abz7", "ta21"), ("15x15", "20x15", "20x20")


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
    return np.array(rows)


def with_keys(shop, seconds, seed, cost, **options):
    function = getattr(shop, cost)
    function(np.zeros((1, shop.n_keys)))
    return rkodist.minimize(
        function, shop.n_keys, batched=True, time_limit=seconds, seed=seed, **options
    ).cost


def run(side, shop, seconds, seed, costs):
    if side == "cp":
        # OR-Tools stays out of the process that runs the search.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            rows = process.submit(cp_alone, shop, seconds, seed).result()
        return [getattr(shop, cost)(rows).min() for cost in costs]
    adviser = rkodist.CpSat(partial(build, shop), shop.keys_of, shop.starts_of)
    options = {"advisers": [adviser]} if side == "both" else {"workers": 2}
    return [with_keys(shop, seconds, seed, cost, **options) for cost in costs]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="public instances, or sizes such as 15x15")
    instances.add_folder_option(parser)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--costs", nargs="+", choices=COSTS, default=COSTS)
    parser.add_argument("--sides", nargs="+", choices=["cp", "keys", "both"], default=["cp", "keys", "both"])
    arguments = parser.parse_args()
    for name in arguments.names or (PUBLIC if arguments.instances else GENERATED):
        shop = instances.load_job_shop(name, arguments.instances)
        for side in arguments.sides:
            runs = [run(side, shop, arguments.seconds, seed, arguments.costs) for seed in arguments.seeds]
            for cost, values in zip(arguments.costs, np.transpose(runs), strict=True):
                print(f"{name} {cost} {side}: {values.mean():.1f} {values.round(1).tolist()}", flush=True)
