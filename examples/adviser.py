"""An adviser of your own: L-BFGS-B from SciPy polishes the best point that the islands have found."""

from scipy import optimize

import rkodist

N_KEYS = 12


def valley(keys):
    """Rosenbrock's function, which is 0 where all keys are 0.75."""
    return optimize.rosen(4 * keys - 2)


class Polisher:
    def advise(self, best_keys, seconds):
        found = optimize.minimize(valley, best_keys, method="L-BFGS-B", bounds=[(0, 1)] * N_KEYS)
        return rkodist.Advice(keys=found.x)


result = rkodist.minimize(valley, N_KEYS, max_evaluations=2000, advisers=[Polisher()])
print(f"cost {result.cost:.2g}, with {result.engines['Polisher'].gain:.0%} of the gain from the adviser")
