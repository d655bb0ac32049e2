"""Transit times by assumption, for a network without a log."""

import math

import numpy as np
from scipy.special import ndtri

from rkodist.errors import InputError
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.middlemile.trips.histograms import LEVELS, bars, blocks, histograms


def checked_spread(spread: float | str) -> float:
    """From 0.2 or "20%". Without the sign, 1 and more could be meant either way."""
    text = str(spread).strip().replace(",", ".")
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not (0 <= value < 1 or (value == 1 and text.endswith("%"))):
        raise InputError(f"The spread is {spread!r}. Give a percentage from 0% to 100%, such as 20%.")
    return value


def log_normal(planned: np.ndarray, spread: float) -> TransitTimes:
    """The median is the planned time, and one standard deviation above it is `spread` longer."""
    ratios = (1 + spread) ** ndtri(LEVELS)
    parts = (bars(legs, np.outer(planned[legs] * SLOT_MINUTES, ratios)) for legs in blocks(len(planned)))
    return histograms(planned, parts)


def assumption(spread: float) -> str:
    usual, rare = (f"{100 * ((1 + spread) ** deviations - 1):.3g}%" for deviations in (1, 2))
    return (
        "Assumed, not measured: each leg's time is log-normal, with its planned time, rounded up to a quarter "
        f"hour, as the median. One trip in six takes over {usual} longer, and one in 44 over {rare} longer."
        if spread
        else "Assumed, not measured: every truck takes its planned time."
    )
