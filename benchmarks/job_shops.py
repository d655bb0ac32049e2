"""A job shop over random keys. A key is a job's turn to start an operation, and low keys go first."""

import numpy as np
from numba import njit

SCENARIOS, SIGMA = 32, 0.2


class JobShop:
    """`machine` and `duration` have a row for each job, with its operations in order."""

    def __init__(self, machine, duration):
        self.machine, self.duration, self.n_keys = machine, duration, machine.size
        # Log-normal factors with a mean of 1.
        factors = np.random.default_rng(0).lognormal(-(SIGMA**2) / 2, SIGMA, (self.n_keys, SCENARIOS))
        self._planned = duration.reshape(-1, 1).astype(float)
        self._scenarios = self._planned * factors

    @classmethod
    def parse(cls, text):
        """The OR-Library's form: the counts of jobs and machines, then each operation's machine and duration."""
        numbers = [int(word) for line in text.splitlines() for word in line.partition("#")[0].split()]
        shape, operations = numbers[:2], numbers[2:]
        return cls(np.reshape(operations[::2], shape), np.reshape(operations[1::2], shape))

    @classmethod
    def generate(cls, jobs, machines):
        rng = np.random.default_rng([jobs, machines])
        return cls(rng.random((jobs, machines)).argsort(axis=1), rng.integers(1, 100, (jobs, machines)))

    def makespans(self, keys):
        return _makespans(self._turns(keys), self.machine, self._planned)

    def mean_makespans(self, keys):
        """Over fixed scenarios, in which the durations vary and each machine keeps its order."""
        return _makespans(self._turns(keys), self.machine, self._scenarios)

    def starts_of(self, keys):
        ends = np.empty_like(self._planned)
        _schedule(self._turns(keys), self.machine, self._planned, ends)
        return (ends - self._planned).ravel().astype(int)

    def keys_of(self, starts):
        keys = np.empty(self.n_keys)
        keys[np.argsort(starts, axis=None, kind="stable")] = np.arange(0.5, self.n_keys) / self.n_keys
        return keys

    def _turns(self, keys):
        return keys.argsort(axis=-1) // self.machine.shape[1]


@njit(cache=True)
def _makespans(turns, machine, durations):
    ends, means = np.empty_like(durations), np.empty(len(turns))
    for row in range(len(turns)):
        means[row] = _schedule(turns[row], machine, durations, ends)
    return means


@njit(cache=True)
def _schedule(turns, machine, durations, ends):
    """At its turn, a job starts its next operation as soon as it can. Fills `ends`, and returns the mean makespan."""
    (jobs, machines), scenarios = machine.shape, durations.shape[1]
    steps, free = np.zeros(jobs, np.int64), np.zeros((jobs + machines, scenarios))
    for job in turns:
        operation, resource = job * machines + steps[job], jobs + machine[job, steps[job]]
        steps[job] += 1
        for scenario in range(scenarios):
            end = max(free[job, scenario], free[resource, scenario]) + durations[operation, scenario]
            ends[operation, scenario] = free[job, scenario] = free[resource, scenario] = end
    total = 0.0
    for scenario in range(scenarios):
        total += free[:jobs, scenario].max()
    return total / scenarios
