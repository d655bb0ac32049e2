"""Reads the TOML file of settings."""

import os
import re
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
from rkodist.storage.toml_file import BACKSLASHES, read_toml

ALIASES = {"time": "time_limit", "stall": "stall_limit"}
FILES = ("start", "transit_times", "out", "evaluator")


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the settings in a TOML file.

    Keys are spelled as the command's options or as the arguments of `solve`. Paths of input files are relative to
    the file.
    """
    path = Path(path)
    settings = _renamed(path, read_toml(path, 'time = "10m"'))
    for name in settings.keys() & FILES:
        if not isinstance(value := settings[name], str) or not value:
            raise InputError(f"{path}: {name} is {value!r}. Give a name in quotes.")
        # TOML reads "plans\today.csv" with a tab in it.
        if re.search(r"[\x00-\x1f]", value):
            raise InputError(f"{path}: {name} is read as {value!r}. {BACKSLASHES}")
    if not isinstance(settings.get("force", False), bool):
        raise InputError(f"{path}: force is {settings['force']!r}. Give true or false, without quotes.")
    for name in settings.keys() & {"start", "transit_times"}:
        settings[name] = path.parent / settings[name]
    if ".py:" in settings.get("evaluator", ""):
        settings["evaluator"] = str(path.parent / settings["evaluator"])
    return settings


def _renamed(path: Path, table: dict[str, Any]) -> dict[str, Any]:
    """Return the table with its keys spelled as the arguments of `solve`. A key that is set twice is refused."""
    renamed: dict[str, Any] = {}
    for key, value in table.items():
        if (name := ALIASES.get(key, key.replace("-", "_"))) in renamed:
            raise InputError(f"{path} sets {name} twice, once as {key}. Remove one of them.")
        # The keys under `columns` are the user's own headings.
        renamed[name] = _renamed(path, value) if isinstance(value, dict) and name != "columns" else value
    return renamed
