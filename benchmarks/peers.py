"""`minimize` against Optuna's TPE and Nevergrad's NGOpt, on mixed spaces with constraints.

    pip install '.[benchmarks]'
    python benchmarks/peers.py ~/peers.json

The peers are slow, so their results are kept in that file, and only those that it lacks are run. Every
optimizer is scored by the best feasible point that it evaluated. The peers have no permutations or subsets,
and get a real for each item, by which the items are sorted.
"""

import argparse
import json
import math
import statistics
import time
import warnings
from pathlib import Path

import numpy as np
from mixed_problems import PROBLEMS, SPACES

import rkodist
from rkodist import Choice, Integer, Permutation, Real, Subset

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

    def objective(trial):
        def suggest(name, variable):
            if isinstance(variable, Choice):
                return trial.suggest_categorical(name, variable.options)
            if isinstance(variable, Integer):
                return trial.suggest_int(name, variable.low, variable.high)
            return trial.suggest_float(name, variable.low, variable.high, log=variable.log)

        cost, constraints = evaluate(
            assembled(problem, {n: suggest(n, v) for n, v in scalars(problem).items()})
        )
        for index, value in enumerate(constraints):
            trial.set_constraint(str(index), value)
        return cost

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=EVALUATIONS)


def run_ngopt(problem, evaluate, seed):
    import nevergrad as ng

    def parameter(variable):
        if isinstance(variable, Choice):
            return ng.p.Choice(variable.options)
        if isinstance(variable, Integer):
            return ng.p.Scalar(lower=variable.low, upper=variable.high).set_integer_casting()
        return (ng.p.Log if variable.log else ng.p.Scalar)(lower=variable.low, upper=variable.high)

    np.random.seed(seed)
    parameters = ng.p.Dict(**{name: parameter(variable) for name, variable in scalars(problem).items()})
    parameters.random_state.seed(seed)
    optimizer = ng.optimizers.NGOpt(parameters, budget=EVALUATIONS)
    for _ in range(EVALUATIONS):
        candidate = optimizer.ask()
        cost, constraints = evaluate(assembled(problem, candidate.value))
        optimizer.tell(candidate, cost, constraint_violation=constraints)


def scalars(problem):
    """The problem's variables as single numbers and choices."""
    flat = {}
    for name, variable in PROBLEMS[problem].items():
        is_sorted = isinstance(variable, Permutation | Subset)
        for index in range(variable.n if is_sorted else variable.length or 1):
            flat[f"{name} {index}"] = Real(0, 1) if is_sorted else variable
    return flat


def assembled(problem, flat):
    values = {}
    for name, variable in PROBLEMS[problem].items():
        own = [flat[key] for key in scalars(problem) if key.split()[0] == name]
        if isinstance(variable, Permutation | Subset):
            values[name] = variable.decode(np.array(own))
        else:
            values[name] = own if variable.length else own[0]
    return values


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
    costs = [run["cost"] for run in runs]
    return f"{statistics.median(costs):.6g} ({min(costs):.6g} to {max(costs):.6g})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path, help="a JSON file for the peers' results")
    store = parser.parse_args().store
    kept = json.loads(store.read_text()) if store.exists() else {}
    print("| Problem | rkodist | TPE | NGOpt | CPU seconds |\n|---|---|---|---|---|")
    for problem in PROBLEMS:
        columns = [[measure(run_rkodist, problem, seed) for seed in SEEDS]]
        for peer, run in ("tpe", run_tpe), ("ngopt", run_ngopt):
            names = {f"{problem.__name__} {peer} {seed}": seed for seed in SEEDS}
            for name in [name for name in names if name not in kept]:
                kept[name] = measure(run, problem, names[name])
                store.write_text(json.dumps(kept, indent=1))
            columns.append([kept[name] for name in names])
        seconds = ", ".join(f"{statistics.median(run['seconds'] for run in runs):.2g}" for runs in columns)
        print(
            f"| {problem.__name__.replace('_', ' ')} | {' | '.join(map(cell, columns))} | {seconds} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
