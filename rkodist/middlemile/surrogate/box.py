"""The solver's side of the black box: sends queries to the pool, and reads the answers as coverage."""

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from rkodist.errors import RunError
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.objective import path_leads
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.surrogate.queries import NOT_SERVED, Lanes, as_query, as_shares
from rkodist_cluster.queries import QueryPool
from rkodist_cluster.retries import QueryFailed

# The most that the stations' shares may sum to. A noisy model may exceed 1 a little, while one that wrongly
# returns shares of each station's own demand exceeds it by far.
HIGHEST_TOTAL = 1.05
POLL_SECONDS = 0.2

Pending = list[Future[bytes]]


class BlackBox:
    """Asks the user's evaluator for the share of all demand that a station covers, given its leads."""

    def __init__(self, name: str, network: Network, lanes: Lanes, pool: QueryPool) -> None:
        self.name = name
        self.network = network
        self.lanes = lanes
        self.pool = pool
        self.while_waiting: Callable[[], None] = lambda: None

    def plan_queries(self, plan: Plan) -> list[bytes]:
        """Return a query for each station that a plan serves."""
        leads = self.lanes.leads(path_leads(self.network, plan))
        by_station = enumerate(np.split(leads, self.lanes.offsets[1:-1]))
        return [as_query(station, own) for station, own in by_station if own.min() < NOT_SERVED]

    def ask(self, queries: list[bytes]) -> Pending:
        """Submit queries to the pool, and return the futures of their answers."""
        try:
            return self.pool.submit(queries)
        except QueryFailed as failure:
            raise self._blame(failure) from None

    def shares(self, pending: Pending) -> np.ndarray:
        """Wait for the answers, and return them with a row for each query and a column for each day."""
        try:
            return as_shares([self._wait_for(answer) for answer in pending])
        except QueryFailed as failure:
            raise self._blame(failure) from None

    def coverage(self, queries: list[bytes], pending: Pending) -> tuple[float, ...]:
        """Return a plan's coverage by day, the sum of its stations' shares. A sum well above 1 is an error."""
        shares = self.shares(pending)
        total = shares.sum(axis=0)
        if total.max() > HIGHEST_TOTAL:
            row = int(shares.max(axis=1).argmax())
            raise RunError(
                f"The evaluator {self.name} covers {total.max():.3g} times all demand, with "
                f"{shares[row].max():.3g} at {self.lanes.station_name(queries[row])} alone. Return each station's "
                "share of the whole network's demand, and not of its own."
            )
        return tuple(total.tolist())

    def _wait_for(self, answer: Future[bytes]) -> bytes:
        while True:
            try:
                return answer.result(POLL_SECONDS)
            except TimeoutError:
                self.while_waiting()

    def _blame(self, failure: QueryFailed) -> RunError:
        """Return the error that names the station on which the evaluator keeps failing."""
        stations = list(dict.fromkeys(map(self.lanes.station_name, failure.queries)))
        others = f" or one of {len(stations) - 1} more" if len(stations) > 1 else ""
        where = f" on the station {stations[0]}{others}" if stations else ""
        return RunError(f"The evaluator {self.name} keeps failing{where}.\n{failure}")
