"""A noisy cost: how much to stock each day, judged by a simulation of one month."""

import numpy as np

import rkodist

rng = np.random.default_rng(0)


def daily_loss(values: dict) -> float:
    """A missed sale costs three times as much as an item that is left over."""
    left_over = values["stock"] - rng.uniform(0, 100, size=30)
    return np.maximum(left_over, -3 * left_over).mean()


space = rkodist.Space(stock=rkodist.Integer(0, 100))
result = rkodist.minimize(daily_loss, space, noisy=True, max_evaluations=2000)
print(f"Stock {result.solution['stock']}, and lose {result.cost:.1f} +- {result.standard_error:.1f} a day.")
