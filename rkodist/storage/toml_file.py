"""Reads a TOML file that a user has written, and explains the usual mistakes."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from rkodist.errors import InputError

# UTF-32 is tested first, since its little-endian byte order mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
BACKSLASHES = "Write a path with forward slashes, or between single quotes."
_SLIPS = (
    (r"[\u2018\u2019\u201c-\u201e]", "Use straight quotes."),
    (
        r"[\xa0\u2000-\u200f\u202f\u3000\ufeff]",
        "It holds a special space or an invisible character. Retype it.",
    ),
    (r"\\", BACKSLASHES),
)


def read_toml(path: Path, example: str) -> dict[str, Any]:
    """Return the file's content. `example` is a line that an error may show."""
    return _parse(path, _read_text(path), example)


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


def _parse(path: Path, text: str, example: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]).strip(" ")
        usual = f"A line is name = value, once for each name, with text in quotes: {example}."
        remedy = next((remedy for slip, remedy in _SLIPS if re.search(slip, line)), usual)
        raise InputError(f"{path} is not TOML: {error}, in {line!r:.100}. {remedy}") from None
