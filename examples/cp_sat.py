"""A job shop with uncertain durations. CP-SAT knows only the planned ones, and the mean makespan judges."""

import numpy as np

import rkodist
from rkodist.decoders import encode_permutation, permutation

JOBS, MACHINES, SCENARIOS = 6, 6, 20
rng = np.random.default_rng(0)
# By operation. Each job has its operations in order, one on each machine.
MACHINE = np.concatenate([rng.permutation(MACHINES) for _ in range(JOBS)])
PLANNED = rng.integers(1, 100, JOBS * MACHINES)
ACTUAL = PLANNED[:, None] * rng.uniform(0.8, 1.3, (len(PLANNED), SCENARIOS))


def start_times(keys, durations):
    """The keys give the jobs their turns. In each, the job's next operation starts as early as it can."""
    starts, done = np.zeros_like(durations), [0] * JOBS
    job_free, machine_free = [0] * JOBS, [0] * MACHINES
    for job in permutation(keys) // MACHINES:
        operation = job * MACHINES + done[job]
        starts[operation] = np.maximum(job_free[job], machine_free[MACHINE[operation]])
        job_free[job] = machine_free[MACHINE[operation]] = starts[operation] + durations[operation]
        done[job] += 1
    return starts


def mean_makespan(keys):
    return (start_times(keys, ACTUAL) + ACTUAL).max(axis=0).mean()


def build():
    from ortools.sat.python import cp_model  # so that only the adviser's process loads it

    model, horizon = cp_model.CpModel(), int(PLANNED.sum())
    starts = [model.new_int_var(0, horizon, f"start {operation}") for operation in range(len(PLANNED))]
    makespan, tasks = model.new_int_var(0, horizon, "makespan"), [[] for _ in range(MACHINES)]
    for operation, duration in enumerate(PLANNED.tolist()):
        tasks[MACHINE[operation]].append(model.new_fixed_size_interval_var(starts[operation], duration, ""))
        is_last = (operation + 1) % MACHINES == 0
        model.add(starts[operation] + duration <= (makespan if is_last else starts[operation + 1]))
    for on_one_machine in tasks:
        model.add_no_overlap(on_one_machine)
    model.minimize(makespan)
    return model, starts


adviser = rkodist.CpSat(
    build,
    encode=lambda starts: encode_permutation(np.argsort(starts)),
    decode=lambda keys: start_times(keys, PLANNED),
)
result = rkodist.minimize(mean_makespan, len(PLANNED), max_evaluations=2000, advisers=[adviser])
print(f"mean makespan {result.cost:.1f}, as planned {(start_times(result.keys, PLANNED) + PLANNED).max()}")
