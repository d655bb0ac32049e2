"""Reads a Parquet file."""

import io
from itertools import chain
from typing import Any

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.grid import Grid, cell_text
from rkodist.middlemile.io.problems import BadFile
from rkodist.middlemile.io.schema import Schema


def read_parquet(data: bytes, schema: Schema) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        layout = pq.ParquetFile(io.BytesIO(data))
        _check_size(layout.metadata, schema)
        names = layout.schema_arrow.names
        used = [name for name in names if schema.column(name)]
        # As dictionaries, a long text in a million rows is held once.
        file = pq.ParquetFile(io.BytesIO(data), read_dictionary=used)
        table = file.read(used, use_threads=False)
        table.validate(full=True)
        texts = {name: _texts(column) for name, column in zip(table.column_names, table.columns, strict=True)}
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise BadFile(f"is not a readable Parquet table ({error}). Export it again.") from None
    # The other columns come last with only their names, which are checked for misspellings.
    header = used + [name for name in names if name not in used]
    return Grid(chain([header], zip(*(texts.get(name, ()) for name in used), strict=False)), first_row=0)


def _check_size(metadata: Any, schema: Schema) -> None:
    limits.check_rows(schema.name, metadata.num_rows)
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    if size > limits.UNPACKED_BYTES:
        most = limits.UNPACKED_BYTES // limits.MB
        raise BadFile(f"unpacks to more than {most} MB, which is the limit. Drop the unused columns.")


def _texts(column: Any) -> list[str]:
    texts: list[str] = []
    for chunk in column.chunks:
        if hasattr(chunk, "dictionary"):
            values = _plain_texts(chunk.dictionary)
            texts += ["" if code is None else values[code] for code in chunk.indices.to_pylist()]
        else:
            texts += _plain_texts(chunk)
    return texts


def _plain_texts(array: Any) -> list[str]:
    import pyarrow as pa

    kind = array.type
    if pa.types.is_float32(kind):
        # Through text, 0.1 stays 0.1 and does not become 0.10000000149.
        array = array.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        array = array.cast(pa.large_string())
    elif getattr(kind, "unit", None) == "ns":
        # Arrow would import pandas to hold nanoseconds.
        if pa.types.is_timestamp(kind):
            coarser = pa.timestamp("us", kind.tz)
        else:
            coarser = pa.duration("us") if pa.types.is_duration(kind) else pa.time64("us")
        array = array.cast(coarser, safe=False)
    return list(map(cell_text, array.to_pylist()))
