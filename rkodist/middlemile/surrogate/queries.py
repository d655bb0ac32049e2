"""Encodes the black box's queries and answers as bytes for the pool, and calls the user's evaluator.

A query is one station and the lead from each of its warehouses.
"""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.ragged import spans
from rkodist.middlemile.surrogate.loading import Locator

NOT_SERVED = (TARGET_DAYS - 1) * DAY  # a lead that covers nothing
ROUNDING = 1e-9
# A query is its station's number, and then a lead for each lane. An answer is a share for each day.
STATION_BYTES = 4
LEAD = np.dtype("<i2")
SHARE = np.dtype("<f8")
ANSWER_BYTES = TARGET_DAYS * SHARE.itemsize


@dataclass(frozen=True, eq=False)
class Lanes:
    """A network's lanes, sorted by station. A lane is a warehouse and a station that some path joins."""

    names: tuple[str, ...]
    stations: np.ndarray
    offsets: np.ndarray  # station number s has the lanes offsets[s]:offsets[s + 1]
    warehouse: np.ndarray
    of_path: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "Lanes":
        pair_of_path = network.path_station * network.n_nodes + network.path_warehouse
        pairs, of_path = np.unique(pair_of_path, return_inverse=True)
        station, warehouse = np.divmod(pairs, network.n_nodes)
        stations, starts = np.unique(station, return_index=True)
        return cls(network.nodes.names, stations, np.append(starts, len(pairs)), warehouse, of_path)

    def span(self, station: int) -> slice:
        """Return the slice of a station's lanes. `station` is an index into `stations`."""
        return slice(self.offsets[station], self.offsets[station + 1])

    def leads(self, path_leads: np.ndarray) -> np.ndarray:
        """Return the lowest lead among each lane's paths, and at most NOT_SERVED."""
        leads = np.full(len(self.warehouse), NOT_SERVED)
        np.minimum.at(leads, self.of_path, path_leads)
        return leads

    def station_name(self, query: bytes) -> str:
        return self.names[self.stations[_station_of(query)]]


def as_query(station: int, leads: np.ndarray) -> bytes:
    """Encode a station's number and the leads of its lanes as a query."""
    return station.to_bytes(STATION_BYTES, "little") + np.minimum(leads, NOT_SERVED).astype(LEAD).tobytes()


def _station_of(query: bytes) -> int:
    return int.from_bytes(query[:STATION_BYTES], "little")


def as_shares(answers: list[bytes]) -> np.ndarray:
    """Decode answers into an array with a row for each answer and a column for each day."""
    return np.frombuffer(b"".join(answers), SHARE).reshape(-1, TARGET_DAYS)


class ServedEvaluator:
    """Wraps the user's evaluator in a process of the pool: gives it queries as a table, and checks its result."""

    def __init__(self, evaluator: Any, lanes: Lanes) -> None:
        evaluator = evaluator.load() if isinstance(evaluator, Locator) else evaluator
        self._evaluate: Any = evaluator() if inspect.isclass(evaluator) else evaluator
        if not callable(self._evaluate):
            raise TypeError(f"It is {self._evaluate!r:.60}. Give a function, or a class with __call__.")
        self._lanes = lanes
        self._names = pa.array(lanes.names, pa.string())

    def __call__(self, queries: list[bytes]) -> list[bytes]:
        answer = self._evaluate(self._table(queries))
        try:
            shares = np.array(answer, float)
        except (TypeError, ValueError):
            raise ValueError(f"It returned {answer!r:.60}. Return an array of numbers.") from None
        if shares.shape != (len(queries), TARGET_DAYS):
            raise ValueError(
                f"It returned shape {shares.shape} for {len(queries)} queries. Return shape "
                f"({len(queries)}, {TARGET_DAYS}): a row a query, and a column for each of the days 0 to 3."
            )
        in_range = ((shares >= -ROUNDING) & (shares <= 1 + ROUNDING)).all(axis=1)
        if not in_range.all():
            row = in_range.argmin()
            raise ValueError(
                f"It returned {shares[row].tolist()} for {self._lanes.station_name(queries[row])}. Each must be "
                "a share of the whole network's demand, from 0 to 1, and not NaN."
            )
        return [row.astype(SHARE).tobytes() for row in shares]

    def _table(self, queries: list[bytes]) -> pa.Table:
        """Return the table that the evaluator receives, with a row for each served lane of each query."""
        lanes = self._lanes
        station = np.array([_station_of(query) for query in queries])
        lead = np.frombuffer(b"".join(query[STATION_BYTES:] for query in queries), LEAD).astype(np.int64)
        lane, query = spans(lanes.offsets, station)
        query, lane, lead = (column[lead < NOT_SERVED] for column in (query, lane, lead))
        promise = -(-lead // DAY)
        return pa.table(
            {
                "query": query,
                "station": self._names.take(lanes.stations[station[query]]),
                "warehouse": self._names.take(lanes.warehouse[lane]),
                "cutoff_minutes": (DAY * promise - lead) * SLOT_MINUTES,
                "promise_days": promise,
            }
        )
