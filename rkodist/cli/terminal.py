"""Prints results to standard output, and everything else to standard error.

Text from users is printed literally: markup is not interpreted, and control characters are escaped.
"""

import re
import sys
import textwrap
from typing import Any

from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

for stream in (sys.stdout, sys.stderr):
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")

_VERBATIM: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
results = Console(soft_wrap=True, **_VERBATIM)
remarks = Console(stderr=True, soft_wrap=True, **_VERBATIM)


def plain(text: object, style: str = "") -> Text:
    """Return text for printing, with its control characters escaped."""
    return Text(_CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text)), style)


def say(text: str) -> None:
    """Print a result to standard output."""
    results.print(plain(text))


def say_wrapped(text: str, bullet: str = "") -> None:
    """Print a result, wrapped to the terminal's width. In a pipe it stays on one line."""
    if not results.is_terminal:
        say(bullet + text)
        return
    width = min(results.width, 100)
    indent = " " * len(bullet)
    say(textwrap.fill(text, width, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False))


def inform(text: str) -> None:
    """Print a note to standard error."""
    remarks.print(plain(text))


def remark(text: str) -> None:
    """Print a warning to standard error."""
    remarks.print(plain(text, "yellow"))


def complain(text: str) -> None:
    """Print an error to standard error."""
    remarks.print(Text("Error: ", "bold red") + plain(text))


def table(header: list[str], rows: list[list[Any]], text_columns: int = 1) -> Table:
    """Return a table whose first `text_columns` columns are aligned left, and the others right."""
    made = Table(box=SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, name in enumerate(header):
        made.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        made.add_row(*map(plain, row))
    return made


def show_table(header: list[str], rows: list[list[Any]], text_columns: int = 1) -> None:
    # In a pipe, a row stays one line.
    console = results if results.is_terminal else Console(width=1000, **_VERBATIM)
    console.print(table(header, rows, text_columns), soft_wrap=False)


def duration(seconds: float) -> str:
    """Return seconds as m:ss or h:mm:ss."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02d}:{second:02d}" if hours else f"{minute}:{second:02d}"
