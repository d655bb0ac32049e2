"""`minimize` against Optuna's TPE and Nevergrad's NGOpt, on mixed spaces with constraints.

    pip install '.[benchmarks]'
    python benchmarks/peers.py ~/peers.json --run-peers

The peers take up to a minute a run, so their results are kept in that file. With --run-peers, those that it
lacks are run. rkodist is always run anew.

Every optimizer is scored by the best feasible point that it evaluated. The peers have no permutations or
subsets, and get a real for each item, by which the items are sorted.
"""

import argparse
import itertools
import json
import math
import statistics
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from mixed_problems import PROBLEMS, SPACES

import rkodist
from rkodist import Choice, Integer, Permutation, Subset

EVALUATIONS, SEEDS = 2000, range(1, 6)


def run_rkodist(problem, evaluate, seed):
    rkodist.minimize(
        lambda values: evaluate(values)[0],
        SPACES[problem],
        constraints=lambda values: problem(**values)[1],
        max_evaluations=EVALUATIONS,
        seed=seed,
    )


def run_tpe(problem, evaluate, seed):
    import optuna

    def suggest(trial, name, variable):
        if isinstance(variable, Permutation | Subset):
            return [trial.suggest_float(f"{name} {item}", 0, 1) for item in range(variable.n)]
        if isinstance(variable, Choice):
            return trial.suggest_categorical(name, variable.options)
        draw = (
            trial.suggest_int
            if isinstance(variable, Integer)
            else partial(trial.suggest_float, log=variable.log)
        )
        values = [
            draw(f"{name} {index}", variable.low, variable.high) for index in range(variable.length or 1)
        ]
        return values if variable.length else values[0]

    def objective(trial):
        values = {name: suggest(trial, name, variable) for name, variable in PROBLEMS[problem].items()}
        cost, constraints = evaluate(with_items(problem, values))
        for index, value in enumerate(constraints):
            trial.set_constraint(str(index), value)
        return cost

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=EVALUATIONS)


def run_ngopt(problem, evaluate, seed):
    import nevergrad as ng

    def parameter(variable):
        if isinstance(variable, Permutation | Subset):
            return ng.p.Array(shape=(variable.n,), lower=0, upper=1)
        if isinstance(variable, Choice):
            return ng.p.Choice(variable.options)
        kind = partial(ng.p.Array, shape=(variable.length,)) if variable.length else ng.p.Scalar
        if isinstance(variable, Integer):
            return kind(lower=variable.low, upper=variable.high).set_integer_casting()
        return (ng.p.Log if variable.log else kind)(lower=variable.low, upper=variable.high)

    np.random.seed(seed)
    parameters = ng.p.Dict(**{name: parameter(variable) for name, variable in PROBLEMS[problem].items()})
    parameters.random_state.seed(seed)
    optimizer = ng.optimizers.NGOpt(parameters, budget=EVALUATIONS)
    for _ in range(EVALUATIONS):
        candidate = optimizer.ask()
        cost, constraints = evaluate(with_items(problem, candidate.value))
        optimizer.tell(candidate, cost, constraint_violation=constraints)


def with_items(problem, values):
    """A peer's values, with orders and subsets in place of their reals."""
    return values | {
        name: variable.decode(np.array(values[name]))
        for name, variable in PROBLEMS[problem].items()
        if isinstance(variable, Permutation | Subset)
    }


def measure(run, problem, seed):
    feasible, began = [math.inf], time.process_time()

    def evaluate(values):
        cost, constraints = problem(**values)
        feasible.append(float(cost) if max(constraints) <= 0 else math.inf)
        return float(cost), [float(value) for value in constraints]

    with warnings.catch_warnings(action="ignore"):
        run(problem, evaluate, seed)
    return {"cost": min(feasible[: 1 + EVALUATIONS]), "seconds": time.process_time() - began}


def cell(runs):
    if not runs:
        return "not run"
    costs = [run["cost"] for run in runs]
    if min(costs) == math.inf:
        return f"none feasible, {len(runs)}"
    return f"{statistics.median(costs):.5g} ({min(costs):.5g} to {max(costs):.5g}), {len(runs)}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("store", type=Path, help="a JSON file for the peers' results")
    parser.add_argument("--run-peers", action="store_true")
    arguments = parser.parse_args()
    kept = json.loads(arguments.store.read_text()) if arguments.store.exists() else {}
    peers = {"tpe": run_tpe, "ngopt": run_ngopt}
    for seed, problem, peer in itertools.product(SEEDS, PROBLEMS, peers):
        if arguments.run_peers and (name := f"{problem.__name__} {peer} {seed}") not in kept:
            kept[name] = measure(peers[peer], problem, seed)
            arguments.store.write_text(json.dumps(kept, indent=1))
    print("The median cost, its range, and the number of seeds.\n")
    print("| Problem | rkodist | TPE | NGOpt |\n|---|---|---|---|")
    for problem in PROBLEMS:
        columns = [[measure(run_rkodist, problem, seed) for seed in SEEDS]]
        for peer in peers:
            columns.append(
                [run for name, run in kept.items() if name.startswith(f"{problem.__name__} {peer} ")]
            )
        print(f"| {problem.__name__.replace('_', ' ')} | {' | '.join(map(cell, columns))} |", flush=True)


if __name__ == "__main__":
    main()
