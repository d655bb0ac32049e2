"""Spend queries on learning the black box: its order profile, and then each station's overlaps."""

import time
from collections import deque
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from rkodist.blackbox.box import BlackBox, Pending
from rkodist.blackbox.fitting import Fit, fit_station
from rkodist.blackbox.queries import NOT_SERVED, as_query
from rkodist.middlemile.clock import DAY
from rkodist.middlemile.coverage import TARGET_DAYS, path_leads
from rkodist.middlemile.plan import Plan

PROFILE_STATIONS = 4
FEWEST_PROBES = 24
PROBES_A_LANE, PROBES_A_STATION = 30, 100
QUERIES_AHEAD = 2048
USUAL_DELAY = 30  # slots by which a good plan misses a lane's best lead


class Prober:
    """`volumes` is each lane's share of all packages."""

    def __init__(self, box: BlackBox, volumes: np.ndarray, rng: np.random.Generator) -> None:
        self._box, self._volumes, self._rng, network = box, volumes, rng, box.network
        self.asked = 0
        self._best_leads = box.lanes.leads(path_leads(network, network.open_slots))
        self._sizes = np.add.reduceat(volumes * (self._best_leads < NOT_SERVED), box.lanes.offsets[:-1])
        self._largest_first = [
            station for station in np.argsort(-self._sizes).tolist() if self._sizes[station] > 0
        ]
        self._lanes = np.add.reduceat((self._best_leads < NOT_SERVED).astype(int), box.lanes.offsets[:-1])

    @property
    def most_useful(self) -> int:
        """More queries than this would teach little."""
        return int(sum(self._enough(station) for station in self._largest_first)) + PROFILE_STATIONS * (
            DAY + 1
        )

    def order_curve(self, queries: float) -> np.ndarray | None:
        """The share of orders placed by each slot edge, from how coverage moves with one common cutoff."""
        stations = self._largest_first[: int(min(PROFILE_STATIONS, queries / 4 / (DAY + 1)))]
        if not stations:
            return None
        sizes = np.diff(self._box.lanes.offsets)
        probes = [as_query(s, np.full(sizes[s], DAY - edge)) for s in stations for edge in range(DAY + 1)]
        self.asked += len(probes)
        next_day = self._box.shares(self._box.ask(probes))[:, 1].reshape(len(stations), -1).sum(axis=0)
        # Between the two envelopes, noise does not bend the curve either way.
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
        """Large stations come first and get more. Those for which too little is left get no fit."""
        box, began, spent = self._box, time.monotonic(), 0
        leads = box.lanes.leads(path_leads(box.network, plan))
        claims = {
            station: self._lanes[station] * self._sizes[station] ** 0.25 for station in self._largest_first
        }
        unmet = sum(claims.values())
        asked: deque[tuple[int, np.ndarray, Pending]] = deque()
        fits: dict[int, Fit] = {}
        with threadpool_limits(1):
            for station, claim in claims.items():
                passed = time.monotonic() - began
                if give_up() or passed > seconds:
                    break
                # Retries count too, and may eat into what was planned.
                left = min(queries - self.asked, box.pool.queries_left - kept_back)
                answered = spent - sum(len(probes) for _, probes, _ in asked)
                left = min(left, (seconds - passed) * (answered / passed if answered else 2000))
                count = int(min(self._enough(station), left, max(FEWEST_PROBES, left * claim / unmet)))
                unmet -= claim
                if count >= FEWEST_PROBES:
                    probes = self._probes(station, leads[box.lanes.span(station)], count)
                    asked.append((station, probes, box.ask([as_query(station, row) for row in probes])))
                    spent += len(probes)
                    self.asked += len(probes)
                while sum(len(probes) for _, probes, _ in asked) > QUERIES_AHEAD:
                    self._fit(fits, curve, *asked.popleft())
            while asked and not give_up():
                self._fit(fits, curve, *asked.popleft())
        return fits

    def _enough(self, station: int) -> int:
        return PROBES_A_STATION + PROBES_A_LANE * int(self._lanes[station])

    def _probes(self, station: int, leads: np.ndarray, count: int) -> np.ndarray:
        """Service such as other good plans would give, since that is where the fit has to hold."""
        rng, best = self._rng, self._best_leads[self._box.lanes.span(station)]
        shape = count, len(leads)
        other = best + rng.exponential(USUAL_DELAY, shape).astype(int) + DAY * (rng.random(shape) < 0.25)
        probes = np.minimum(
            np.where(rng.random(shape) < rng.uniform(0.2, 1, (count, 1)), other, leads), NOT_SERVED
        )
        probes[probes.min(axis=1) == NOT_SERVED] = best
        return probes

    def _fit(
        self, fits: dict[int, Fit], curve: np.ndarray, station: int, probes: np.ndarray, pending: Pending
    ) -> None:
        edges = DAY * np.arange(TARGET_DAYS)[:, None] - probes.T[:, None, :]
        reach = curve.astype(np.float32)[edges.clip(0, DAY)]
        shares = self._box.shares(pending).T
        telling = np.ptp(reach, axis=2).any(axis=0)
        if telling.any():
            volumes = self._volumes[self._box.lanes.span(station)]
            fits[station] = fit_station(np.ascontiguousarray(reach[:, telling]), shares[telling], volumes)
