"""The framework's own cost for one evaluation of 100 keys, batched, and the time to import it."""

import subprocess
import sys
import time

import numpy as np

import rkodist

WEIGHTS = np.random.default_rng(0).random((100, 100))
COSTS = {
    "a sum": lambda keys: keys.sum(axis=1),
    "an assignment": lambda keys: WEIGHTS[np.arange(100), keys.argsort(axis=1)].sum(axis=1),
}


def own_microseconds(cost, seed):
    inside = 0.0

    def timed(keys):
        nonlocal inside
        began = time.perf_counter()
        costs = cost(keys)
        inside += time.perf_counter() - began
        return costs

    began = time.perf_counter()
    result = rkodist.minimize(timed, 100, batched=True, max_evaluations=1_000_000, seed=seed)
    return 1e6 * (time.perf_counter() - began - inside) / result.evaluations


rkodist.minimize(COSTS["a sum"], 100, batched=True, max_evaluations=1000)
for name, cost in COSTS.items():
    print(name, *(f"{own_microseconds(cost, seed):.2f}" for seed in (1, 2, 3)), "microseconds")
for statement in ("import rkodist", "from rkodist import minimize"):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", statement], check=True)
    print(f"{statement}: {time.perf_counter() - began:.2f} s, with Python's own start")
