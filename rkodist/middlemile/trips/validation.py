"""Chooses the pooling that best predicts the later trips of a log from its earlier ones."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from rkodist.middlemile.io.values.durations import slots_of
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.middlemile.model.trips import Trips
from rkodist.middlemile.trips.pooling import Pooling, pooled

_CANDIDATES = {
    "location_weight": (0.25, 1, 2, 8, 32),
    "peer_share": (0.1, 0.2, 0.5, 2),
    "shape_weight": (1, 4, 16, 64),
    "spread_weight": (1, 4, 16),
}
_HELD_OUT = 1 / 3
_LEAST_TRIPS = 30  # on each side of a split
# A sample of this size tells the candidates apart.
_MOST_LEGS = 2_000
_MOST_TRIPS = 50_000


@dataclass(frozen=True)
class Validation:
    """The errors are mean ranked probability scores on the held-out trips, in minutes."""

    held_out_trips: int
    held_out_from: str | None  # the first date, or None if trips were held out at random
    error: float
    raw_error: float  # of each leg's own trips as they are
    planned_error: float  # of the planned times as certain


def choose_pooling(planned: np.ndarray, trips: Trips) -> tuple[Pooling, Validation | None]:
    """Return the pooling that best predicts held-out trips, and its errors on them.

    About the last third of the log is predicted from the rest, under the ranked probability score. If the log
    cannot be split by date, a random third is held out. The share of peers and the three weights are tried in turn,
    and a default changes only for a gain above its standard error.

    A log too short to give 30 trips on each side gets the default pooling, and None for the errors.
    """
    rng = np.random.default_rng(0)
    planned, trips = _sample(planned, trips, rng)
    day = split_day(trips)
    held_out = trips.day >= day if day else rng.random(len(trips)) < _HELD_OUT
    if not _splits(held_out):
        return Pooling(), None
    known = trips[~held_out]
    later = trips[held_out]

    def errors(pooling: Pooling) -> np.ndarray:
        return ranked_probability_scores(pooled(planned, known, pooling), later)

    best = Pooling()
    least = errors(Pooling())
    for name, values in _CANDIDATES.items():
        others = [replace(best, **{name: value}) for value in values if value != getattr(best, name)]
        other, found = min(((other, errors(other)) for other in others), key=lambda pair: pair[1].mean())
        gain = least - found
        # A gain within its standard error is as likely to be noise.
        if gain.mean() > gain.std() / np.sqrt(len(gain)):
            best = other
            least = found

    raw, certain = (
        float(ranked_probability_scores(raw_histograms(planned, part), later).mean())
        for part in (known, known[np.arange(0)])
    )
    date = dt.date.fromordinal(day).isoformat() if day else None
    return best, Validation(len(later), date, float(least.mean()), raw, certain)


def split_day(trips: Trips) -> int | None:
    """Return the day on which about the last third of the dated trips begins, or None if a side is too small."""
    days, counts = np.unique(trips.day[trips.day > 0], return_counts=True)
    if len(days) < 2:
        return None
    later = 1 - counts.cumsum()[:-1] / counts.sum()
    day = int(days[1 + np.abs(later - _HELD_OUT).argmin()])
    return day if _splits(trips.day >= day) else None


def raw_histograms(planned: np.ndarray, trips: Trips) -> TransitTimes:
    """Return the histogram of each leg's own trips, without pooling or smoothing."""
    return TransitTimes.of(planned, trips.leg, slots_of(trips.minutes), np.ones(len(trips)))


def ranked_probability_scores(times: TransitTimes, trips: Trips) -> np.ndarray:
    """Return each trip's ranked probability score under `times`, in minutes. Lower is better.

    This proper score is the squared error of the chance to have arrived, summed over time. For a time that is taken
    as certain, it is the distance to the true one.
    """
    table, starts = times.cumulative
    leg = trips.leg
    slots = slots_of(trips.minutes)
    inside = np.clip(slots, times.shortest[leg], times.longest[leg])
    # Score every slot as if the truck had arrived, and then correct the slots before its arrival.
    always = np.add.reduceat((1 - table) ** 2, starts)
    before = np.append(0, (2 * table - 1).cumsum())
    correction = before[starts[leg] + 1 + inside - times.shortest[leg]] - before[starts[leg]]
    return SLOT_MINUTES * (always[leg] + correction + np.abs(slots - inside))


def _splits(held_out: np.ndarray) -> bool:
    """Return whether both sides of a split have enough trips."""
    return min(held_out.sum(), (~held_out).sum()) >= _LEAST_TRIPS


def _sample(planned: np.ndarray, trips: Trips, rng: np.random.Generator) -> tuple[np.ndarray, Trips]:
    """Return the planned times and the trips of a random sample of legs, which are numbered anew.

    A leg keeps all its trips, since the best pooling depends on how many trips a leg has.
    """
    count = np.bincount(trips.leg)
    legs = rng.permutation(np.flatnonzero(count))[:_MOST_LEGS]
    legs = np.sort(legs[count[legs].cumsum() - count[legs] < _MOST_TRIPS])
    trips = trips[np.isin(trips.leg, legs)]
    return planned[legs], replace(trips, leg=np.searchsorted(legs, trips.leg))
