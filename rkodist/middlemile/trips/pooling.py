"""Estimates each leg's transit time from its own trips and from its peers, the legs of a similar planned time.

A histogram of the raw trips would be a poor table. Five trips say little about the sixth, and the search would put
its connections just behind the slowest of them, or into any gap that chance has left. So each leg borrows from its
peers.

Each trip becomes the logarithm of actual over planned time. A leg's location and spread are shrunk towards its
peers'. Outliers have a limited pull, and three or more trips that agree overrule a wrong planned time.

The shape, with its long right tail, comes from the peers' trips, each measured against a fit without it. The leg's
own trips, smoothed, are mixed in, and dominate on a busy leg. A leg without trips takes its peers' ratios.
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
    """The settings for how much a leg borrows from its peers.

    Each weight is the number of the leg's own trips that count as much as all its peers together.
    """

    peer_share: float = 0.2  # the share of the log's trips, nearest in planned time, that are peers
    location_weight: float = 2
    spread_weight: float = 4
    shape_weight: float = 16


def pooled(planned: np.ndarray, trips: Trips, pooling: Pooling) -> TransitTimes:
    """Return the predicted distribution of every leg's next trip. `planned` is in slots."""
    return histograms(planned, _parts(planned, trips, pooling))


def _parts(planned: np.ndarray, trips: Trips, pooling: Pooling) -> Iterator[Bars]:
    """Yield the weighted bars of the mixture: first each leg's fitted distribution, then its own smoothed trips."""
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
    """Return the logged times less half of the step of 1, 5 or 15 minutes that they seem to be rounded to.

    Times round up to slots, so smoothing around a logged 60 would otherwise make half of such trips late.
    """
    step = next((step for step in (SLOT_MINUTES, 5) if not (minutes % step).any()), 1)
    return minutes - np.minimum(step, minutes) / 2


class _Peers:
    """The location, spread and shape of the log ratios of the trips that are near each leg in planned time."""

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
        """Return each band's quantiles of `values`, one a trip, weighted by the trip's nearness to the band."""
        order = np.argsort(values)
        values = values[order]
        weight = self._weight[order]
        band = self._band_of_trip[order]
        masses = ((weight * likeness[band]).cumsum() for likeness in self._likeness)
        return np.array([values[np.searchsorted(mass, LEVELS * mass[-1])] for mass in masses])


class _Fit:
    """Each leg's location and spread, shrunk towards its peers', and each trip's leave-one-out residual.

    The location is a winsorized mean, and the spread is the mean distance from the median.
    """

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
        """Return the shrunk location and spread, from a leg's trip count and summed offsets and distances."""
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
