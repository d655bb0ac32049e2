"""The log's records as the tables of a run folder's evaluations.log."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from rkodist.errors import InputError
from rkodist.search.evaluation.records import Records
from rkodist.storage.folder import RunFolder
from rkodist.storage.records_file import RECORDS, append_frame, read_frames

LARGEST_FRAME_BYTES = 2**27


class StoredLog:
    """The `LogFile` of a run folder. `on_damage` gets the place of each part of it that cannot be read."""

    def __init__(self, folder: RunFolder, on_damage: Callable[[int], None] = lambda _: None) -> None:
        self.path: Path = folder.path.absolute() / RECORDS
        self._folder = folder
        self._on_damage = on_damage

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def append(self, records: Records) -> int:
        self._folder.prepare_to_write()
        table = _table_of(records)
        rows = max(1, LARGEST_FRAME_BYTES * len(table) // table.nbytes)
        sizes = [append_frame(self.path, table.slice(first, rows)) for first in range(0, len(table), rows)]
        return sizes[-1]

    def read(self, start: int, end: float) -> Iterator[Records]:
        if end <= start:
            return
        try:
            yield from map(_records_of, read_frames(self.path, start, end, self._on_damage))
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be read: {error.strerror}. A long run's trials stay in its folder, so keep that."
            ) from error


def _table_of(records: Records) -> pa.Table:
    metrics = [None if each is None else json.dumps(each) for each in records.metrics]
    columns = {
        "number": pa.array(records.numbers, pa.int64()),
        "keys": _rows(records.keys),
        "cost": pa.array(records.costs),
        "metrics": pa.array(metrics, pa.string()),
        "error": pa.array(records.errors, pa.string()),
        "seconds": pa.array(records.seconds, pa.float64()),
        "engine": pa.array(records.engines, pa.string()),
        "replication": pa.array(records.replications, pa.int64()),
    }
    if records.constraints is not None:
        columns["constraints"] = _rows(records.constraints)
    if records.objectives is not None:
        columns["objectives"] = _rows(records.objectives)
    return pa.table(columns, metadata={"constraints": json.dumps(records.names)})


def _records_of(table: pa.Table) -> Records:
    names = tuple(json.loads(table.schema.metadata[b"constraints"]))
    return Records(
        keys=_matrix(table["keys"]),
        costs=table["cost"].to_numpy(),
        constraints=_matrix(table["constraints"]) if names else None,
        names=names,
        seconds=table["seconds"].to_numpy().tolist(),
        errors=_texts(table["error"]),
        metrics=[text and json.loads(text) for text in _texts(table["metrics"])],
        replications=table["replication"].to_numpy().tolist(),
        engines=_texts(table["engine"]),
        numbers=table["number"].to_numpy().tolist(),
        objectives=_matrix(table["objectives"]) if "objectives" in table.column_names else None,
    )


def _rows(matrix: np.ndarray) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(pa.array(matrix.ravel()), matrix.shape[1])


def _matrix(column: pa.ChunkedArray) -> np.ndarray:
    rows = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return rows.flatten().to_numpy().reshape(len(rows), -1)


def _texts(column: pa.ChunkedArray) -> list:
    """Return a column of text as a list, in which equal strings share one object to save memory."""
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    texts = coded.dictionary.to_pylist()
    return [texts[code] for code in coded.indices.to_numpy().tolist()]
