"""The nested columns of the trials table: solutions, costs, constraints and metrics."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from rkodist.search.evaluation.records import ABSENT, Records
from rkodist.search.problem import LARGEST_KEY
from rkodist.space import Domain, Space
from rkodist.space.space import activity_of, parts_of
from rkodist.space.stored import objects_of, with_objects
from rkodist.storage.plain import encodable, plain


def solutions(keys: np.ndarray, space: Space | None) -> pa.Array:
    """Return a struct of the values by name, or without a space, a list of the keys."""
    if space is None:
        return _lists(pa.array(keys.ravel()), *keys.shape)
    keys = np.clip(keys, 0.0, LARGEST_KEY)
    activity = activity_of(space, keys)
    columns = []
    for name, (domain, place) in parts_of(space).items():
        column = _column(domain, keys[:, place])
        if name in activity:
            column = column.take(pa.array(np.arange(len(keys)), mask=~activity[name]))
        columns.append(column)
    return _struct(columns, parts_of(space))


def _column(domain: Domain, keys: np.ndarray) -> pa.Array:
    """Return the values of one variable. The user's own objects are looked up by their places."""
    objects = objects_of(domain)
    values = (with_objects(domain, list(range(len(objects)))) if objects else domain).decode(keys)
    ends: np.ndarray | None
    if isinstance(values, list):
        flat = np.array([place for row in values for place in row], int)
        ends = np.cumsum([0, *map(len, values)])
    else:
        flat = values.ravel()
        ends = None if values.ndim == 1 else np.arange(len(values) + 1) * values.shape[1]
    entries = _of_one_type(plain(objects)).take(flat) if objects else pa.array(flat)
    return entries if ends is None else pa.ListArray.from_arrays(ends.astype(np.int32), entries)


def costs(records: Records, sign: float, n_objectives: int, is_failed: np.ndarray) -> pa.Array:
    """Return the user's own figures: a number for each row, or with several objectives, a list."""
    if n_objectives == 1:
        return pa.array(sign * records.costs + 0.0, mask=is_failed)
    values = (
        np.full((len(records), n_objectives), np.nan) if records.objectives is None else records.objectives
    )
    return _lists(pa.array(sign * values.ravel() + 0.0), len(values), n_objectives, pa.array(is_failed))


def constraints(records: Records) -> pa.Array:
    """Return a struct of the constraints by name, or where they have no names, a list of them."""
    if records.constraints is None:
        return pa.nulls(len(records), pa.list_(pa.float64()))
    values = records.constraints
    is_absent = records.constraints == ABSENT
    has_none = pa.array(is_absent.all(axis=1))
    if all(isinstance(name, int) for name in records.names):
        return _lists(
            pa.array(values.ravel(), mask=is_absent.ravel()), len(values), len(records.names), has_none
        )
    columns = [pa.array(column, mask=mask) for column, mask in zip(values.T, is_absent.T, strict=True)]
    return _struct(columns, map(str, records.names), has_none)


def metrics(rows: list[dict[str, Any] | None]) -> pa.Array:
    """Return a struct with a field for each metric that any row has. Parquet takes no struct without fields."""
    names = list(dict.fromkeys(name for row in rows if row for name in row))
    if not names:
        return pa.nulls(len(rows))
    columns = [_of_one_type([row.get(name) if row else None for row in rows]) for name in names]
    return _struct(columns, names, pa.array([row is None for row in rows]))


def _struct(columns: list[pa.Array], names: Iterable[str], mask: pa.Array | None = None) -> pa.Array:
    return pa.StructArray.from_arrays(columns, list(map(encodable, names)), mask=mask)


def _lists(flat: pa.Array, count: int, length: int, mask: pa.Array | None = None) -> pa.Array:
    return pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * length, flat, mask=mask)


def _of_one_type(values: list[Any]) -> pa.Array:
    """Return the values as a column. Where no one type fits them all, each becomes its text."""
    kinds = {float if type(value) is int else type(value) for value in values if value is not None}
    if len(kinds) <= 1:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeEncodeError):
            pass
    return pa.array([None if value is None else _as_text(value) for value in values])


def _as_text(value: Any) -> str:
    return encodable(value) if isinstance(value, str) else json.dumps(value)
