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
    """At least a slot, since times are divided by it."""
    return np.maximum(planned, 1) * float(SLOT_MINUTES)


def blocks(count: int) -> list[np.ndarray]:
    return np.array_split(np.arange(count), count // _BLOCK + 1)


def bars(leg: np.ndarray, minutes: np.ndarray, weight: float = 1) -> Bars:
    """Each row of `minutes` holds equally likely times of a leg, which share the `weight`."""
    slots = np.ceil(np.minimum(minutes, limits.MINUTES) / SLOT_MINUTES).astype(np.int64)
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    width = slots.shape[1]
    return leg[firsts // width], slots.ravel()[firsts], np.diff(firsts, append=slots.size) * weight / width


def histograms(planned: np.ndarray, parts: Iterable[Bars]) -> TransitTimes:
    """The sum of the parts. The distribution function is what is rounded, so a thin tail keeps its chance."""
    exact = TransitTimes.of(planned, *map(np.concatenate, zip(*parts, strict=True)))
    leg = exact.leg_of_bar
    upper, lower = (np.rint(_PARTS * exact.chance_within(leg, exact.slots - step)) for step in (0, 1))
    return TransitTimes.of(planned, leg, exact.slots, upper - lower)
