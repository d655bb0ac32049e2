"""A job shop: the keys order the operations, and each starts as early as its job and machine allow."""

import numpy as np

import rkodist
from rkodist.decoders import permutation

# Each job is its operations in order, as (machine, duration).
JOBS = [
    [(0, 4), (1, 3), (2, 2)],
    [(1, 2), (0, 4), (2, 4)],
    [(2, 3), (1, 2), (0, 3)],
    [(1, 3), (2, 3), (0, 1)],
]
OWNER = [job for job, operations in enumerate(JOBS) for _ in operations]


def makespan(keys: np.ndarray) -> int:
    done, job_free, machine_free = [0] * len(JOBS), [0] * len(JOBS), [0] * 3
    for turn in permutation(keys):
        job = OWNER[turn]
        machine, duration = JOBS[job][done[job]]
        job_free[job] = machine_free[machine] = max(job_free[job], machine_free[machine]) + duration
        done[job] += 1
    return max(job_free)


result = rkodist.minimize(makespan, n_keys=len(OWNER), max_evaluations=10_000)
print(f"makespan {result.cost:.0f}")
