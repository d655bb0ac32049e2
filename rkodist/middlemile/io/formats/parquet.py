"""Reads a Parquet file."""

import datetime as dt
import io
from itertools import chain
from pathlib import Path
from typing import Any

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.columns.headings import Headings
from rkodist.middlemile.io.columns.unread_columns import is_worth_a_look
from rkodist.middlemile.io.formats.grid import LAST_EPOCH_YEAR, Grid, cell_text, time_since
from rkodist.middlemile.io.problems import BadFile

_UNIX_EPOCH = dt.date(1970, 1, 1)


def read_parquet(data: bytes, headings: Headings) -> Grid:
    """Return the rows of a Parquet file. Only the columns that may be needed are loaded."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        layout = pq.ParquetFile(io.BytesIO(data))
        _check_size(layout.metadata, headings.schema.name)
        names = layout.schema_arrow.names
        used = [name for name in names if headings.match(name) or is_worth_a_look(name, headings)]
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


def column_names(path: Path) -> list[str]:
    """Return the column names of a Parquet file, without reading its rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return pq.read_schema(path).names
    except (pa.ArrowException, ValueError) as error:
        raise BadFile(str(error)) from None


def _check_size(metadata: Any, table: str) -> None:
    limits.check_rows(table, metadata.num_rows)
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    if size > limits.UNPACKED_BYTES:
        most = limits.UNPACKED_BYTES // limits.MB
        raise BadFile(f"unpacks to more than {most} MB, which is the limit. Drop the unused columns.")


def _texts(column: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_timestamp(column.type):
        return _stamps(_values(column))
    texts: list[str] = []
    for chunk in column.chunks:
        if hasattr(chunk, "dictionary"):
            values = list(map(cell_text, _values(chunk.dictionary)))
            texts += ["" if code is None else values[code] for code in chunk.indices.to_pylist()]
        else:
            texts += map(cell_text, _values(chunk))
    return texts


def _stamps(stamps: list[dt.datetime | None]) -> list[str]:
    """Return a column of time stamps as text. Those on the first day of a calendar become times of day.

    Pandas, R and databases store a time of day that way, and each has its own first day.
    """
    first = min(filter(None, stamps), default=dt.datetime.max).date()
    if first.day == 2:  # every time is 24:00 or later
        first = first.replace(day=1)
    # Among real dates, the first day of a calendar stands for no time at all.
    has_dates = max(filter(None, stamps), default=dt.datetime.min).year > first.year
    if first.year > LAST_EPOCH_YEAR and (first != _UNIX_EPOCH or has_dates):
        return list(map(cell_text, stamps))
    if has_dates and max(filter(None, stamps)).year > _UNIX_EPOCH.year:
        return list(map(cell_text, stamps))
    return [time_since(first, stamp) if stamp else "" for stamp in stamps]


def _values(array: Any) -> list[Any]:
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
    return array.to_pylist()
