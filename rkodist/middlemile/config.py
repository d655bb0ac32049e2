"""Reads the TOML file of settings."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from rkodist.errors import InputError

ALIASES = {"time": "time_limit", "stall": "stall_limit"}
FILES = ("start", "transit_times", "out", "evaluator")

# The marks of UTF-32 begin as those of UTF-16 do.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_BACKSLASHES = "Write a path with forward slashes, or between single quotes."
_SLIPS = (
    (r"[\u2018\u2019\u201c-\u201e]", "Use straight quotes."),
    (
        r"[\xa0\u2000-\u200f\u202f\u3000\ufeff]",
        "It holds a special space or an invisible character. Retype it.",
    ),
    (r"\\", _BACKSLASHES),
    ("", 'A line is name = value, once for each name, with text in quotes: time = "10m".'),
)


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Keys are spelled as the command's options or as the arguments of `solve`. Inputs are relative to it."""
    path = Path(path)
    settings = _renamed(path, _parse(path, _read_text(path)))
    for name in settings.keys() & FILES:
        if not isinstance(value := settings[name], str) or not value:
            raise InputError(f"{path}: {name} is {value!r}. Give a name in quotes.")
        # TOML reads "plans\today.csv" with a tab in it.
        if re.search(r"[\x00-\x1f]", value):
            raise InputError(f"{path}: {name} is read as {value!r}. {_BACKSLASHES}")
    if not isinstance(settings.get("force", False), bool):
        raise InputError(f"{path}: force is {settings['force']!r}. Give true or false, without quotes.")
    for name in settings.keys() & {"start", "transit_times"}:
        settings[name] = path.parent / settings[name]
    if ".py:" in settings.get("evaluator", ""):
        settings["evaluator"] = str(path.parent / settings["evaluator"])
    return settings


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a TOML file.") from None
    encoding = next((name for marks, name in _MARKS if content.startswith(marks)), "utf-8-sig")
    text = re.sub(r"\r\n?", "\n", content.decode(encoding, "replace"))
    if damage := re.search("[\0\ufffd]", text):
        line = text.count("\n", 0, damage.start()) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.")
    return text


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]).strip(" ")
        remedy = next(remedy for slip, remedy in _SLIPS if re.search(slip, line))
        raise InputError(f"{path} is not TOML: {error}, in {line!r:.100}. {remedy}") from None


def _renamed(path: Path, table: dict[str, Any]) -> dict[str, Any]:
    renamed: dict[str, Any] = {}
    for key, value in table.items():
        if (name := ALIASES.get(key, key.replace("-", "_"))) in renamed:
            raise InputError(f"{path} sets {name} twice, once as {key}. Remove one of them.")
        # The keys under `columns` are the user's own headings.
        renamed[name] = _renamed(path, value) if isinstance(value, dict) and name != "columns" else value
    return renamed
