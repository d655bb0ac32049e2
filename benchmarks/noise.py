"""How good the result of a noisy function really is, and how honest its reported cost."""

import numpy as np

import rkodist

N_KEYS, EVALUATIONS, SEEDS = 5, 2000, range(30)


def bowl(keys):
    return 20 * ((keys - 0.3) ** 2).sum()


def measure(noisy, seed):
    rng = np.random.default_rng(seed)
    result = rkodist.minimize(
        lambda keys: bowl(keys) + rng.normal(), N_KEYS, noisy=noisy, max_evaluations=EVALUATIONS, seed=seed
    )
    return bowl(result.keys), result.cost - bowl(result.keys), result.standard_error


if __name__ == "__main__":
    for noisy in False, True:
        costs, errors, standard_errors = np.array([measure(noisy, seed) for seed in SEEDS]).T
        print(
            f"noisy={noisy}: true cost {costs.mean():.2f}, reported less true {errors.mean():.2f}, "
            f"standard error {standard_errors.mean():.2f}, "
            f"within two of them {(abs(errors) < 2 * standard_errors).sum()} of {len(SEEDS)}"
        )
