"""Works out the encoding of a text file."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from rkodist.middlemile.io.formats.code_pages import PAGES, guess, readings, telling_example
from rkodist.middlemile.io.problems import BadFile, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# No code page uses these bytes inside a character, so a file can be cut at them before it is decoded.
_PIECE = re.compile(rb'[^,;\t\r\n">]+')
_LINE = re.compile(rb"[^\r\n]+")
_SAMPLE = 500
_REMEDY = "Save the file as CSV UTF-8, or name its code page with --encoding."


class Decoder:
    """Converts text files to UTF-8, and guesses the code page of those that are not Unicode.

    A file does not state its code page, and the best evidence is names whose spelling is `known`. `neighbors` are
    the beginnings of the folder's text files, which are opened only if a page has to be guessed.
    """

    def __init__(
        self, encoding: str | None, known: Iterable[str] = (), neighbors: Iterable[bytes] = ()
    ) -> None:
        self.known = set(known)
        self._encoding = encoding
        self._neighbors = iter(neighbors)
        self._sample: list[bytes] = []  # from the neighbors that are not Unicode
        self._announced: set[str] = set()

    def to_utf8(self, data: bytes) -> tuple[bytes, str | None]:
        """Return the data in UTF-8, and a warning if its code page had to be guessed."""
        if data.isascii() and b"\0" not in data[:200]:
            return data, None
        stated = stated_encoding(data)
        try:
            return data.decode(stated or "utf-8").encode(), None
        except UnicodeDecodeError as error:
            row = error.object[: error.start].count(b"\n") + 1
        sample = [] if stated else _foreign_pieces(data)
        if stated or (not self._encoding and _partly_utf8(sample)):
            raise BadFile(
                "a character is damaged or in another encoding. Retype it, and save as CSV UTF-8.", row
            )
        page, doubt = (self._encoding, None) if self._encoding else self._page(sample, b"\n" not in data)
        try:
            return data.decode(page or "utf-8").encode(), doubt
        except UnicodeError:
            cause = f"is not in {page}" if self._encoding else "is not UTF-8, and its code page is unclear"
            raise BadFile(f"the text {cause}. {_REMEDY}", row) from None

    def _page(self, sample: list[bytes], old_mac: bool) -> tuple[str | None, str | None]:
        """Return the sample's code page, and a warning the first time that this page is guessed."""
        self._survey()
        texts = readings(sample, ("mac_roman", *PAGES) if old_mac else PAGES)
        matches = {page: sum(piece.strip() in self.known for piece in texts[page]) for page in texts}
        pages = [page for page in texts if matches[page] == max(matches.values())]
        if any(matches.values()) and all(texts[page] == texts[pages[0]] for page in pages):
            return pages[0], None
        page = guess(list(dict.fromkeys(sample + self._sample)), pages) or guess(sample, pages)
        if not page or page in self._announced:
            return page, None
        self._announced.add(page)
        example = quoted(telling_example(texts[page]))
        return page, f"not UTF-8, so read as {page}, which gives {example}. Is that wrong? {_REMEDY}"

    def _survey(self) -> None:
        """Collect known names from the neighbors that are Unicode, and a sample of text from the others."""
        for data in self._neighbors:
            stated = stated_encoding(data)
            pieces = _foreign_pieces(data.decode(stated, "ignore").encode() if stated else data)
            try:
                self.known.update([piece.decode().strip() for piece in pieces])
            except UnicodeDecodeError:
                self._sample += pieces


def stated_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 show, or None."""
    head = data[:200]
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for name, high_bytes in ("utf-16-le", head[1::2]), ("utf-16-be", head[::2]):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return None


def _partly_utf8(sample: list[bytes]) -> bool:
    """Return whether so much of a sample is valid UTF-8 that the file is damaged or mixes encodings.

    East Asian code pages form some valid UTF-8 by chance, though seldom this much.
    """
    pieces = [piece.decode("utf-8", "replace") for piece in sample]
    text = "".join(pieces)
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return sound > 2 * broken or sum("\ufffd" not in piece for piece in pieces) > len(pieces) / 4


def _foreign_pieces(data: bytes) -> list[bytes]:
    """Return the first distinct cells, or names in a route, that hold non-ASCII bytes."""

    def distinct() -> Iterator[bytes]:
        seen = set()
        for line in _LINE.finditer(data):
            if not line[0].isascii():
                for piece in _PIECE.findall(line[0]):
                    if not piece.isascii() and piece not in seen:
                        seen.add(piece)
                        yield piece

    return list(islice(distinct(), _SAMPLE))
