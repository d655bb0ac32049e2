"""What a user's function returns, as costs."""

from decimal import Decimal
from numbers import Real

import numpy as np

from rkodist.errors import InputError


def as_costs(answer: object, count: int, batched: bool) -> np.ndarray:
    try:
        costs = np.array(answer)
        # Huge integers and fractions come as objects, and so does None.
        if costs.dtype.kind in "biuf" or all(isinstance(cost, Real | Decimal) for cost in costs.flat):
            costs = costs.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        costs = np.array(None)
    shapes = [(count,), (count, 1)] if batched else [(), (1,), (1, 1)]
    if costs.dtype == float and costs.shape in shapes:
        return costs.reshape(count)
    got = f"shape {costs.shape}" if costs.dtype == float else f"{answer!r:.60}"
    if batched:
        raise InputError(
            f"The cost function returned {got} for {count} rows of keys. Return one number a row, as shape "
            f"({count},), or pass batched=False if it takes one key vector at a time."
        )
    raise InputError(
        f"The cost function returned {got} for one key vector. Return one number, or pass batched=True "
        "if it takes a (batch, n_keys) array."
    )
