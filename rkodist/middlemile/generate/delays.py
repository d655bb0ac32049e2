"""Synthetic transit times: a truck is seldom much early, and now and then very late."""

import math
from collections.abc import Iterator

import numpy as np

from rkodist.middlemile.model.clock import SLOT_MINUTES

MEAN_DELAY_OF_AN_HOUR = 10  # minutes
SPREAD_AMONG_LEGS = 0.35
TAIL = 4.5  # mean delays, beyond which about one trip in a thousand lies


def draw_histogram(planned_minutes: int, rng: np.random.Generator) -> Iterator[tuple[int, float]]:
    """Return a random histogram of a leg's transit time, as pairs of minutes and share, one for each slot.

    The delay has a gamma distribution of shape 2. Hold-ups along a road partly cancel, so the delay grows only with
    the square root of the planned time.
    """
    mean = MEAN_DELAY_OF_AN_HOUR * math.sqrt(planned_minutes / 60) * rng.lognormal(0, SPREAD_AMONG_LEGS)
    fastest = max(planned_minutes - mean / 2, planned_minutes / 2)  # the planned time allows for some delay
    slots = np.arange(fastest // SLOT_MINUTES, (fastest + TAIL * mean) // SLOT_MINUTES + 1, dtype=int)
    minutes = (slots + 1) * SLOT_MINUTES
    scaled = 2 * (minutes - fastest) / mean
    shares = np.diff(1 - (1 + scaled) * np.exp(-scaled), prepend=0).round(4)
    return zip(minutes[shares > 0].tolist(), shares[shares > 0].tolist(), strict=True)
