"""A search's state as facts and named arrays, and back."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pyarrow as pa

from rkodist.search.archive import Archive
from rkodist.search.island import Island
from rkodist.search.portfolio import Portfolio
from rkodist.search.problem import Arrays, Point
from rkodist.search.rounds import Round
from rkodist.search.state import Effort, SearchState, Totals
from rkodist.storage.files import column
from rkodist.storage.history import Step

PLAIN_FIELDS = ("seed", "rounds_in_epochs", "place", "cost_before_round", "n_islands", "reached")
ISLAND_ARRAYS = ("state", "memory")


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": np.asarray(array) for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}


def pack(state: SearchState) -> tuple[dict[str, Any], Arrays]:
    plain = [field.name for field in fields(Island) if field.name not in ISLAND_ARRAYS]
    facts = {name: getattr(state, name) for name in PLAIN_FIELDS} | {
        "islands": [{name: getattr(island, name) for name in plain} for island in state.islands],
        "portfolio": asdict(state.portfolio),
        "round": asdict(state.round) if state.round else None,
        "totals": asdict(state.totals),
        "efforts": {name: asdict(effort) for name, effort in state.efforts.items()},
    }
    arrays = {
        "archive/keys": np.array([point.keys for point in state.archive.points]),
        "archive/costs": np.array([point.cost for point in state.archive.points]),
        **prefixed("history", _history_columns(state.history)),
        **prefixed("revision", state.revision),
    }
    for index, island in enumerate(state.islands):
        for part in ISLAND_ARRAYS:
            arrays |= prefixed(f"islands/{index}/{part}", getattr(island, part))
    return facts, arrays


def unpack(facts: dict[str, Any], arrays: Arrays) -> SearchState:
    islands = [
        Island(**island | {part: under(f"islands/{index}/{part}", arrays) for part in ISLAND_ARRAYS})
        for index, island in enumerate(facts["islands"])
    ]
    return SearchState(
        **{name: facts[name] for name in PLAIN_FIELDS},
        islands=islands,
        archive=Archive(list(map(Point, arrays["archive/keys"], arrays["archive/costs"].tolist()))),
        portfolio=Portfolio(**facts["portfolio"]),
        round=Round(**facts["round"]) if facts["round"] else None,
        totals=Totals(**facts["totals"]),
        efforts={name: Effort(**effort) for name, effort in facts["efforts"].items()},
        history=list(map(Step, *(arrays[f"history/{name}"].tolist() for name in Step._fields))),
        revision=under("revision", arrays),
    )


def history_table(history: list[Step]) -> pa.Table:
    columns = [
        column([text.encode() for text in values.tolist()], pa.large_string())
        if values.dtype.kind == "U"
        else pa.Array.from_buffers(
            pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)]
        )
        for values in _history_columns(history).values()
    ]
    return pa.Table.from_arrays(columns, list(Step._fields))


def _history_columns(history: list[Step]) -> Arrays:
    columns = list(zip(*history, strict=True)) or [()] * len(Step._fields)
    return {
        name: np.array(values, kind)
        for (name, kind), values in zip(Step.__annotations__.items(), columns, strict=True)
    }
