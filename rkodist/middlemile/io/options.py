"""Validates the options that say how a user's tables are to be read."""

import codecs
from collections.abc import Mapping
from typing import Any

from rkodist.errors import InputError
from rkodist.middlemile.io.columns.headings import is_column
from rkodist.middlemile.io.schema import ALL_TABLES, Schema, key, nearest
from rkodist.middlemile.io.values.dates import DATE_ORDERS
from rkodist.middlemile.model.account import READ_OPTIONS, ReadOptions

_TABLES = {key(schema.name): schema for schema in ALL_TABLES}


def pop_read_options(settings: dict[str, Any]) -> dict[str, Any]:
    """Remove the options for reading tables from `settings`, and return them."""
    return {name: settings.pop(name) for name in READ_OPTIONS if name in settings}


def checked_options(settings: Mapping[str, Any]) -> ReadOptions:
    """Return the validated read options. A setting of None takes its default."""
    given = ReadOptions(**{name: value for name, value in settings.items() if value is not None})
    if not isinstance(given.round_departures, bool):
        raise InputError(f"round_departures is {given.round_departures!r}. Give true or false.")
    ignore = [given.ignore] if isinstance(given.ignore, str) else given.ignore
    if not isinstance(ignore, list | tuple | set) or not all(isinstance(name, str) for name in ignore):
        raise InputError(f'ignore is {ignore!r}. Give a list of names, such as ["weekday", "closures.csv"].')
    tables = {_table(name).name: _text(name, value) for name, value in _items("tables", given.tables)}
    date_order = None if given.date_order is None else str(given.date_order).lower()
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(
            f"date_order is {given.date_order!r}. Give dmy, mdy or ymd for the order of day, month and year, or unix."
        )
    return ReadOptions(
        _encoding(given.encoding),
        given.round_departures,
        date_order,
        _columns(given.columns),
        tables,
        sorted(ignore),
    )


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(str(name))
    except (LookupError, ValueError):
        raise InputError(
            f"There is no encoding {name!r}. Give a code page such as cp1252 (Western European), "
            "cp1250 (Central European), cp1254 (Turkish) or cp932 (Japanese)."
        ) from None
    return codecs.lookup(str(name)).name


def _columns(columns: object) -> dict[str, Any]:
    """Return the validated mapping from the user's headings to columns.

    An entry applies to every table that has its column. Under a table's name, it applies to that table alone.
    """
    checked: dict[str, Any] = {}
    for name, value in _items("columns", columns):
        if isinstance(value, Mapping):
            schema = _table(name)
            checked[schema.name] = dict(_mapping(*pair, (schema,)) for pair in _items(name, value))
        else:
            checked.update([_mapping(name, value, ALL_TABLES)])
    return checked


def _mapping(heading: str, value: object, schemas: tuple[Schema, ...]) -> tuple[str, str]:
    column = _text(heading, value)
    if any(is_column(column, schema) for schema in schemas):
        return heading, column
    similar = nearest(column, [name for schema in schemas for name in schema.columns])
    if similar and not any(is_column(heading, schema) for schema in schemas):
        remedy = f"Did you mean {similar!r}?"
    else:
        remedy = 'Put your own heading first, as in "Dwell" = "processing_minutes".'
    raise InputError(f"There is no column {column!r} to read {heading!r} as. {remedy}")


def _table(name: str) -> Schema:
    if key(name) not in _TABLES:
        names = ", ".join(schema.name for schema in ALL_TABLES)
        raise InputError(f"There is no table {name!r}. The tables are {names}.")
    return _TABLES[key(name)]


def _items(name: str, value: object) -> list[tuple[str, object]]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give a table of names, as in [{name}] in a config file.")
    return [(str(each), item) for each, item in value.items()]


def _text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} is mapped to {value!r}. Give a name in quotes.")
    return value
