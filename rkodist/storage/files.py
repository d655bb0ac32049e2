"""Atomic writes of JSON and Parquet, so that a file is either whole or absent, and checked reads of arrays."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rkodist.errors import RunError

Arrays = dict[str, np.ndarray]
UNFINISHED = ".part"


class Damaged(Exception):
    """A stored file cannot be trusted."""


def write_atomically(path: Path, content: bytes) -> None:
    """Write a temporary file and rename it to `path`, so that a crash leaves the old content or the new."""
    unfinished = path.with_name(f".{path.name}{UNFINISHED}")
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        with suppress(OSError):
            unfinished.unlink()
        remedy = (
            "What was saved before is intact. Make room, or close the program that holds the file, and resume the run."
            if path.parent.is_dir()
            else "Make its folder first, or choose another."
        )
        raise RunError(f"{path} could not be written: {error.strerror}. {remedy}") from error


def json_text(value: Any, indent: int | None = 2) -> str:
    """Return the value as strict JSON, in which a number that is not finite becomes null."""
    return json.dumps(_finite(value), indent=indent)


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, (json_text(value) + "\n").encode())


def write_table(path: Path, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_statistics=False)
    write_atomically(path, sink.getvalue().to_pybytes())


def table_of(columns: Arrays) -> pa.Table:
    """Return an Arrow table of columns of numbers or text."""
    arrays = [
        column([text.encode() for text in values.tolist()], pa.large_string())
        if values.dtype.kind == "U"
        else pa.Array.from_buffers(
            pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)]
        )
        for values in columns.values()
    ]
    return pa.Table.from_arrays(arrays, list(columns))


def column(values: list[bytes], kind: pa.DataType) -> pa.Array:
    """Return an Arrow array of text or binary cells. Unlike `pyarrow.array`, this does not import pandas."""
    offsets = np.cumsum([0, *map(len, values)], dtype=np.int64)
    return pa.Array.from_buffers(
        kind, len(values), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(values))]
    )


def fingerprint(arrays: Mapping[str, np.ndarray], facts: str = "") -> str:
    """Return the SHA-256 of `facts` and of the arrays' names, types, shapes and contents."""
    digest = hashlib.sha256(facts.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.dtype.str}{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def write_arrays(path: Path, facts: dict[str, Any], arrays: Arrays) -> None:
    """Write arrays to a Parquet file, one in each row. The facts and a checksum of it all go into its metadata."""
    text = json.dumps(facts)
    layouts = [json.dumps([array.dtype.str, array.shape]).encode() for array in arrays.values()]
    columns = {
        "name": column([name.encode() for name in arrays], pa.large_string()),
        "layout": column(layouts, pa.large_string()),
        "data": column([array.tobytes() for array in arrays.values()], pa.large_binary()),
    }
    table = pa.Table.from_arrays(list(columns.values()), list(columns))
    write_table(path, table.replace_schema_metadata({"facts": text, "sha256": fingerprint(arrays, text)}))


def read_arrays(path: Path) -> tuple[dict[str, Any], Arrays]:
    """Return the facts and arrays that `write_arrays` wrote. Raise `Damaged` if they are unreadable or altered."""
    try:
        table = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        arrays = {}
        for row in table.to_pylist():
            dtype, shape = json.loads(row["layout"])
            arrays[row["name"]] = np.frombuffer(row["data"], dtype).reshape(shape).copy()
        text = table.schema.metadata[b"facts"].decode()
        if fingerprint(arrays, text) != table.schema.metadata[b"sha256"].decode():
            raise Damaged("its checksum is wrong")
        return json.loads(text), arrays
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise Damaged("it cannot be read") from error


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
