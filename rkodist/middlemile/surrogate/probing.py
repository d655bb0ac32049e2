"""Spends queries on learning the black box: its order profile, and then how each station's warehouses overlap."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.objective import path_leads
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.surrogate.box import BlackBox, Pending
from rkodist.middlemile.surrogate.fitting import Fit, fit_station
from rkodist.middlemile.surrogate.queries import NOT_SERVED, as_query

PROFILE_STATIONS = 4
FEWEST_PROBES = 24
PROBES_PER_LANE = 30
PROBES_PER_STATION = 100
QUERIES_AHEAD = 2048
FIRST_PACE = 2000  # queries a second, until some have been answered
USUAL_DELAY = 30  # slots by which a good plan misses a lane's best lead


class _Probes(NamedTuple):
    """One station's queries, on their way through the pool."""

    station: int
    leads: np.ndarray  # (query, lane)
    answers: Pending


def _count(batches: Iterable[_Probes]) -> int:
    return sum(len(probes.leads) for probes in batches)


class Prober:
    """Chooses the queries that the surrogate is learned from, and fits the stations to the answers.

    `volumes` is each lane's share of all packages.
    """

    def __init__(self, box: BlackBox, volumes: np.ndarray, rng: np.random.Generator) -> None:
        self._box = box
        self._volumes = volumes
        self._rng = rng
        self.asked = 0
        self._best_leads = box.lanes.leads(path_leads(box.network.at_its_fastest(), box.network.open_slots))
        useful = self._best_leads < NOT_SERVED
        starts = box.lanes.offsets[:-1]
        self._n_lanes = np.add.reduceat(useful.astype(int), starts)
        self._sizes = np.add.reduceat(volumes * useful, starts)
        by_size = np.argsort(-self._sizes).tolist()
        self._largest_first = [station for station in by_size if self._sizes[station] > 0]

    @property
    def most_useful(self) -> int:
        """The number of queries beyond which more would teach little."""
        return sum(map(self._enough, self._largest_first)) + PROFILE_STATIONS * (DAY + 1)

    def order_curve(self, queries: float) -> np.ndarray | None:
        """Estimate the share of orders placed by each slot edge, or return None if that cannot be done.

        At the largest stations, one cutoff for all warehouses sweeps the day, and next-day coverage traces the
        curve.
        """
        stations = self._largest_first[: int(min(PROFILE_STATIONS, queries / 4 / (DAY + 1)))]
        if not stations:
            return None
        sizes = np.diff(self._box.lanes.offsets)
        probes = [as_query(s, np.full(sizes[s], DAY - edge)) for s in stations for edge in range(DAY + 1)]
        self.asked += len(probes)
        next_day = self._box.shares(self._box.ask(probes))[:, 1].reshape(len(stations), -1).sum(axis=0)
        # The mean of the upper and the lower monotone envelope never falls, and noise biases it neither way.
        curve = np.maximum.accumulate(next_day) + np.minimum.accumulate(next_day[::-1])[::-1]
        return (curve - curve[0]) / (curve[-1] - curve[0]) if curve[-1] > curve[0] else None

    def fit_stations(
        self,
        plan: Plan,
        curve: np.ndarray,
        queries: float,
        kept_back: float,
        seconds: float,
        give_up: Callable[[], bool],
    ) -> dict[int, Fit]:
        """Probe and fit the stations within a budget of queries and seconds, and return the fits by station.

        Large stations come first and get more queries. Those for which too little is left get no fit.
        """
        box = self._box
        began = time.monotonic()
        spent = 0
        leads = box.lanes.leads(path_leads(box.network, plan))
        claims = {
            station: self._n_lanes[station] * self._sizes[station] ** 0.25 for station in self._largest_first
        }
        unmet = sum(claims.values())
        waiting: deque[_Probes] = deque()
        fits: dict[int, Fit] = {}
        with threadpool_limits(1):
            for station, claim in claims.items():
                passed = time.monotonic() - began
                if give_up() or passed > seconds:
                    break
                # Retries count too, and may eat into what was planned.
                left = min(queries - self.asked, box.pool.queries_left - kept_back)
                answered = spent - _count(waiting)
                left = min(left, (seconds - passed) * (answered / passed if answered else FIRST_PACE))
                count = int(min(self._enough(station), left, max(FEWEST_PROBES, left * claim / unmet)))
                unmet -= claim
                if count >= FEWEST_PROBES:
                    waiting.append(self._ask(station, leads[box.lanes.span(station)], count))
                    spent += count
                while _count(waiting) > QUERIES_AHEAD:
                    fits |= self._fit(waiting.popleft(), curve)
            while waiting and not give_up():
                fits |= self._fit(waiting.popleft(), curve)
        return fits

    def _enough(self, station: int) -> int:
        return PROBES_PER_STATION + PROBES_PER_LANE * int(self._n_lanes[station])

    def _ask(self, station: int, planned: np.ndarray, count: int) -> _Probes:
        """Submit `count` random variations of a station's planned leads.

        They resemble the leads of other good plans, since that is where the fit has to hold.
        """
        rng = self._rng
        best = self._best_leads[self._box.lanes.span(station)]
        shape = count, len(planned)
        other = best + rng.exponential(USUAL_DELAY, shape).astype(int) + DAY * (rng.random(shape) < 0.25)
        differs = rng.random(shape) < rng.uniform(0.2, 1, (count, 1))
        leads = np.minimum(np.where(differs, other, planned), NOT_SERVED)
        leads[leads.min(axis=1) == NOT_SERVED] = best
        self.asked += count
        return _Probes(station, leads, self._box.ask([as_query(station, row) for row in leads]))

    def _fit(self, probes: _Probes, curve: np.ndarray) -> dict[int, Fit]:
        """Return the station's fit under its number, or an empty mapping if all its probes cover the same."""
        edges = DAY * np.arange(TARGET_DAYS)[:, None] - probes.leads.T[:, None, :]
        reach = curve.astype(np.float32)[edges.clip(0, DAY)]
        shares = self._box.shares(probes.answers).T
        days = np.ptp(reach, axis=2).any(axis=0)
        if not days.any():
            return {}
        volumes = self._volumes[self._box.lanes.span(probes.station)]
        return {probes.station: fit_station(np.ascontiguousarray(reach[:, days]), shares[days], volumes)}
