"""Turns quantiles of transit times into histograms over slots."""

from collections.abc import Iterable

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.transit_times import TransitTimes

Bars = tuple[np.ndarray, np.ndarray, np.ndarray]  # leg, slots and share

LEVELS = (np.arange(200) + 0.5) / 200  # a distribution is held as its quantiles at these
_BLOCK = 10_000  # rows of quantiles in memory at once
_PARTS = 1000  # a chance is written in thousandths


def planned_minutes(planned: np.ndarray) -> np.ndarray:
    """Return planned slots as minutes. Each is at least one slot, since actual times are divided by it."""
    return np.maximum(planned, 1) * float(SLOT_MINUTES)


def blocks(count: int) -> list[np.ndarray]:
    """Split the indices up to `count` into blocks, to bound the memory that their quantiles take."""
    return np.array_split(np.arange(count), count // _BLOCK + 1)


def bars(leg: np.ndarray, minutes: np.ndarray, weight: float = 1) -> Bars:
    """Return histogram bars for the equally likely times in each row of `minutes`. A row's bars sum to `weight`."""
    slots = np.ceil(np.minimum(minutes, limits.MINUTES) / SLOT_MINUTES).astype(np.int64)
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    width = slots.shape[1]
    return leg[firsts // width], slots.ravel()[firsts], np.diff(firsts, append=slots.size) * weight / width


def histograms(planned: np.ndarray, parts: Iterable[Bars]) -> TransitTimes:
    """Add up the bars into a distribution for each leg, with chances in thousandths.

    The cumulative chances are rounded, and not the single bars, so that a thin tail keeps its chance.
    """
    exact = TransitTimes.of(planned, *map(np.concatenate, zip(*parts, strict=True)))
    leg = exact.leg_of_bar
    upper, lower = (np.rint(_PARTS * exact.chance_within(leg, exact.slots - step)) for step in (0, 1))
    return TransitTimes.of(planned, leg, exact.slots, upper - lower)
