"""Estimates each leg's transit time from its own trips and from its peers, the legs of a like planned time.

Times are held as the logarithm of actual over planned. A leg gets a location and a spread, both shrunk towards
its peers', and takes their shape. Its own trips, smoothed, are mixed into that. A raw histogram would not do:
the search puts connections into every gap that chance has left in it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.middlemile.model.trips import Trips
from rkodist.middlemile.trips.histograms import LEVELS, Bars, bars, blocks, histograms, planned_minutes

_BANDS = 25  # of planned time. The legs in a band have the same peers
_MOST_PEER_TRIPS = 30  # a busier leg counts among peers as if it had this many
_OUTLIER = 3  # spreads. A trip further out pulls no harder on its leg's location and spread
_MOST_SHRINKAGE = 3  # standard errors. This limit lets a leg's trips overrule a wrong planned time
_LEAST_SPREAD = 0.001
_KERNEL = ndtri((np.arange(7) + 0.5) / 7)  # Gaussian, as equally likely points


@dataclass(frozen=True)
class Pooling:
    """How much a leg borrows. A weight is the number of own trips that count as much as all its peers."""

    peer_share: float = 0.2  # of the log: the trips nearest in planned time
    location_weight: float = 2
    spread_weight: float = 4
    shape_weight: float = 16


def pooled(planned: np.ndarray, trips: Trips, pooling: Pooling) -> TransitTimes:
    """The distribution of every leg's next trip. `planned` is in slots."""
    return histograms(planned, _parts(planned, trips, pooling))


def _parts(planned: np.ndarray, trips: Trips, pooling: Pooling) -> Iterator[Bars]:
    base = planned_minutes(planned)
    ratio = np.log(_unrounded(trips.minutes) / base[trips.leg])
    peers = _Peers(planned, trips.leg, ratio, pooling.peer_share)
    fit = _Fit(trips, ratio, peers, pooling)
    residual_shape = peers.quantiles(fit.residuals)
    # A wide leg with the longest tail of its peers would reach times that nothing in the log supports.
    furthest = np.abs(ratio - fit.location[trips.leg]).max()

    for legs in blocks(len(planned)):
        # A leg without trips could be like any of its peers, so it takes their ratios as they are.
        band = peers.band[legs]
        unknown = 1 / (1 + fit.count[legs, None])
        shape = unknown * peers.shape[band] + (1 - unknown) * residual_shape[band]
        ratios = fit.location[legs, None] + np.clip(fit.spread[legs, None] * shape, -furthest, furthest)
        # A leg that takes no time, as between two buildings of one site, has no delay unless its own trips show one.
        has_length = (planned[legs] > 0) | (fit.count[legs] > 0)
        yield bars(legs[has_length], (base[legs, None] * np.exp(ratios))[has_length], pooling.shape_weight)

    for rows in blocks(len(trips)):
        legs = trips.leg[rows]
        bandwidth = fit.spread[legs] * fit.count[legs] ** -0.2  # Scott's rule
        yield bars(legs, base[legs, None] * np.exp(ratio[rows, None] + np.outer(bandwidth, _KERNEL)))


def _unrounded(minutes: np.ndarray) -> np.ndarray:
    """Times round up to slots, so smoothing around a logged 60 would make half of such trips late."""
    step = next((step for step in (SLOT_MINUTES, 5) if not (minutes % step).any()), 1)
    return minutes - np.minimum(step, minutes) / 2


class _Peers:
    """The ratios of the trips that are near each leg in planned time, as a location, a spread and a shape."""

    def __init__(self, planned: np.ndarray, leg: np.ndarray, ratio: np.ndarray, share: float) -> None:
        self._weight = np.minimum(1, _MOST_PEER_TRIPS / np.bincount(leg)[leg])
        # Nearness is by rank, so that a leg of a rare length has as many peers as any.
        mass = np.bincount(planned[leg], self._weight, planned.max() + 1)
        rank = (mass.cumsum() - mass / 2) / mass.sum()
        self.band = np.minimum((rank[planned] * _BANDS).astype(int), _BANDS - 1)
        self._band_of_trip = self.band[leg]
        distance = np.subtract.outer(np.arange(_BANDS), np.arange(_BANDS)) / _BANDS
        self._likeness = np.exp(-np.pi * (distance / share) ** 2)

        ratios = self.quantiles(ratio)
        location = np.median(ratios, axis=1, keepdims=True)
        spread = np.maximum(np.abs(ratios - location).mean(axis=1, keepdims=True), _LEAST_SPREAD)
        self.location, self.spread = location[self.band, 0], spread[self.band, 0]  # by leg
        self.shape = (ratios - location) / spread  # by band

    def quantiles(self, values: np.ndarray) -> np.ndarray:
        """For each band, the weighted quantiles of a value of the trips."""
        order = np.argsort(values)
        values = values[order]
        weight = self._weight[order]
        band = self._band_of_trip[order]
        masses = ((weight * likeness[band]).cumsum() for likeness in self._likeness)
        return np.array([values[np.searchsorted(mass, LEVELS * mass[-1])] for mass in masses])


class _Fit:
    """Each leg's location, a winsorized mean, and its spread, the mean distance from its median."""

    def __init__(self, trips: Trips, ratio: np.ndarray, peers: _Peers, pooling: Pooling) -> None:
        leg = trips.leg
        n_legs = len(peers.band)
        self._peers = peers
        self._pooling = pooling
        self._median = trips.medians(ratio, n_legs)
        reach = _OUTLIER * peers.spread[leg]
        offset = np.clip(ratio - self._median[leg], -reach, reach)
        terms = np.array([np.ones(len(leg)), offset, np.abs(offset)])
        sums = np.array([np.bincount(leg, term, n_legs) for term in terms])
        self.count = sums[0]
        self.location, self.spread = self._shrunk(np.arange(n_legs), sums)
        # Each trip is measured against a fit without it, so the shape includes the error of fitting.
        location, spread = self._shrunk(leg, sums[:, leg] - terms)
        self.residuals = (ratio - location) / spread

    def _shrunk(self, leg: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, offsets, distances = sums
        weight = self._pooling.spread_weight
        peer_spread = self._peers.spread[leg]
        spread = (distances + weight * peer_spread) / (np.maximum(count - 1, 0) + weight)
        own = self._median[leg] + offsets / np.maximum(count, 1)
        weight = self._pooling.location_weight
        pull = (self._peers.location[leg] - own) * weight / (count + weight)
        # One or two trips may be outliers, and overrule nothing.
        error = np.where(
            count > 2, np.maximum(spread, peer_spread) / np.sqrt(np.maximum(count - 2, 1)), np.inf
        )
        return own + np.clip(pull, -_MOST_SHRINKAGE * error, _MOST_SHRINKAGE * error), spread
