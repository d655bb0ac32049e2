"""Collects what is wrong with the input, so that one message can list it all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from rkodist.errors import InputError

MOST_OF_A_KIND = 15
MOST_IN_ALL = 100
MOST_LISTED = 10


class BadCell(Exception):
    """Raised when one value cannot be used. The message gives the cause and the remedy; the table adds the place."""


class BadFile(Exception):
    """A whole file or sheet cannot be used."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class Problems:
    """The errors and warnings that have been found in the input so far."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []

    @contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Record a file's failure as an error and carry on, since the other files may have problems too."""
        try:
            yield
        except BadFile as error:
            self.errors.append(f"{place}, row {error.row}: {error}" if error.row else f"{place}: {error}")
        except OSError as error:
            self.errors.append(
                f"{place}: cannot be opened ({error.strerror}). "
                "Check the path and its permissions, and close the file in other programs."
            )

    def warning_lines(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(printable, self.warnings)))

    def raise_errors(self, subject: str) -> None:
        """Raise one `InputError` that lists the errors, if there are any."""
        if not self.errors:
            return
        lines = self.errors[:MOST_IN_ALL]
        if len(self.errors) > MOST_IN_ALL:
            lines.append(f"{len(self.errors) - MOST_IN_ALL} more problems will show once these are fixed.")
        raise InputError("\n  ".join(map(printable, [f"Cannot use {subject}:", *lines])))


def quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, islice(names, MOST_LISTED)))


def printable(text: str) -> str:
    """Escape control characters, so that those in the names of files and sheets do not reach the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
