"""Reads a `Space` from a TOML file, which has a table for each variable."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
from rkodist.space import Domain, Space
from rkodist.space.stored import TYPES
from rkodist.storage.toml_file import read_toml

EXAMPLE = 'rate = { type = "real", low = 0, high = 1 }'
KINDS = {name.lower(): kind for name, kind in TYPES.items()}


def read_space(path: Path) -> Space:
    """Return the space in a TOML file. Each table has a ``type``, and the arguments of that kind of variable."""
    tables = read_toml(path, EXAMPLE)
    if not tables:
        raise InputError(f"{path} names no variable. Write a line for each, such as {EXAMPLE}.")
    try:
        return Space(**{name: _variable(name, table) for name, table in tables.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _variable(name: str, table: Any) -> Domain:
    if not isinstance(table, dict):
        raise InputError(f"{name} is {table!r:.60}. Give a table, such as {EXAMPLE}.")
    arguments = dict(table)
    kind_name = str(arguments.pop("type", "")).lower()
    if kind_name not in KINDS:
        raise InputError(
            f"the type of {name} is {table.get('type', 'missing')}. Choose from {', '.join(KINDS)}."
        )
    parameters = {each.name: each for each in fields(KINDS[kind_name]) if each.init}
    if "n" in parameters and "items" in arguments and "n" not in arguments:
        arguments["n"] = arguments.pop("items")
    if unknown := [key for key in arguments if key not in parameters]:
        raise InputError(
            f"{name} has {unknown[0]}, which a {kind_name} lacks. Choose from {', '.join(parameters)}."
        )
    if lacking := [
        key for key, each in parameters.items() if each.default is MISSING and key not in arguments
    ]:
        raise InputError(f"{name} has no {lacking[0]}. A {kind_name} needs it.")
    try:
        return KINDS[kind_name](**arguments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
