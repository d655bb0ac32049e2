"""Makes transit times from an assumed spread, for a network without a log of trips."""

import math

import numpy as np
from scipy.special import ndtri

from rkodist.errors import InputError
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.middlemile.trips.histograms import LEVELS, bars, blocks, histograms


def checked_spread(spread: float | str) -> float:
    """Return a spread such as 0.2 or "20%" as a fraction.

    A number of 1 or more without the percent sign is refused, since it could be meant either way.
    """
    text = str(spread).strip().replace(",", ".")
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not (0 <= value < 1 or (value == 1 and text.endswith("%"))):
        raise InputError(f"The spread is {spread!r}. Give a percentage from 0% to 100%, such as 20%.")
    return value


def log_normal(planned: np.ndarray, spread: float) -> TransitTimes:
    """Return log-normal transit times whose medians are the `planned` slots.

    A trip that is one standard deviation above the median takes `1 + spread` times as long.
    """
    ratios = (1 + spread) ** ndtri(LEVELS)
    parts = (bars(legs, np.outer(planned[legs] * SLOT_MINUTES, ratios)) for legs in blocks(len(planned)))
    return histograms(planned, parts)


def assumption(spread: float) -> str:
    """Return the text that tells the user what a spread assumes."""
    usual, rare = (f"{100 * ((1 + spread) ** deviations - 1):.3g}%" for deviations in (1, 2))
    return (
        "Assumed, not measured: each leg's time is log-normal, with its planned time, rounded up to a quarter "
        f"hour, as the median. One trip in six takes over {usual} longer, and one in 44 over {rare} longer."
        if spread
        else "Assumed, not measured: every truck takes its planned time."
    )
