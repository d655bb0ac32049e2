"""Works out the encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice

from rkodist.middlemile.io.problems import BadFile, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHER = ("cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874", "cp866")
_PAGES = (*_LATIN, "cp1254", "cp1257", *_OTHER)

# No code page uses these bytes inside a character, so a file can be cut at them before it is decoded.
_PIECE = re.compile(rb'[^,;\t\r\n">]+')
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{3}")
_LINE = re.compile(rb"[^\r\n]+")
_PUNCTUATION = re.compile(r"[\x00-@\[-`{-\x7f\xa0\xb0\xb7\u2013\u2014\u2019\u20ac]+")
_QUOTES = "\xab\xbb\u2018\u201a\u201c\u201d\u201e\u2026\xae\u2122"
_SAMPLE = 500
_RESAVE = "Save the file as CSV UTF-8."


def to_utf8(data: bytes, known: set[str]) -> tuple[bytes, str | None]:
    """The file in UTF-8, and a warning where its code page had to be guessed.

    A file does not state its code page. The best evidence is `known`, the names read so far.
    """
    if data.isascii() and b"\0" not in data[:200]:
        return data, None
    stated = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _bare_utf16(data)
    try:
        return data.decode(stated or "utf-8").encode(), None
    except UnicodeDecodeError as error:
        row = error.object[: error.start].count(b"\n") + 1
    sample = [] if stated else list(islice(_foreign_pieces(data), _SAMPLE))
    if stated or _partly_utf8(sample):
        raise BadFile(f"a character is damaged or in another encoding. Retype it. {_RESAVE}", row)

    readings = _readings(sample)
    matches = {page: sum(piece.strip() in known for piece in pieces) for page, pieces in readings.items()}
    proven = max(matches, key=matches.__getitem__) if any(matches.values()) else None
    page = proven or _guess(sample, readings, old_mac=b"\n" not in data)
    try:
        text = data.decode(page or "utf-8")
    except UnicodeDecodeError:
        raise BadFile(f"the text is not UTF-8, and its code page is unclear. {_RESAVE}", row) from None
    if proven or not page:
        return text.encode(), None
    example = quoted(max(readings[page], key=lambda piece: _PUNCTUATION.sub("", piece).isalpha()))
    return text.encode(), f"not UTF-8, so read as {page}, which gives {example}. Is that wrong? {_RESAVE}"


def _bare_utf16(data: bytes) -> str | None:
    head = data[:200]
    for name, high_bytes in ("utf-16-le", head[1::2]), ("utf-16-be", head[::2]):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return None


def _partly_utf8(sample: list[bytes]) -> bool:
    """East Asian code pages form some valid UTF-8 by chance, though seldom this much."""
    pieces = [piece.decode("utf-8", "replace") for piece in sample]
    text = "".join(pieces)
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return sound > 2 * broken or sum("\ufffd" not in piece for piece in pieces) > len(pieces) / 4


def _foreign_pieces(data: bytes) -> Iterator[bytes]:
    seen = set()
    for line in _LINE.finditer(data):
        if not line[0].isascii():
            for piece in _PIECE.findall(line[0]):
                if not piece.isascii() and piece not in seen:
                    seen.add(piece)
                    yield piece


def _readings(sample: list[bytes]) -> dict[str, list[str]]:
    readings = {}
    for page in _PAGES:
        try:
            readings[page] = [piece.decode(page) for piece in sample]
        except UnicodeDecodeError:
            continue
    return readings


def _guess(sample: list[bytes], readings: dict[str, list[str]], old_mac: bool) -> str | None:
    # Statistics need more text than a few accented names give, so Latin pages are judged by spelling.
    latin = [page for page in (("mac_roman", *_LATIN) if old_mac else _LATIN) if page in readings]
    for needed in 1.0, 0.8:
        for page in latin:
            if sum(map(_spelled_like_latin, readings[page])) >= needed * len(sample):
                return page

    from charset_normalizer import from_bytes

    other_alphabet = sum(bool(_FOREIGN_RUN.search(piece)) for piece in sample) > len(sample) / 2
    pages = [page for page in readings if page in _OTHER or not other_alphabet]
    best = from_bytes(b" ".join(sample), cp_isolation=pages).best()
    guessed = codecs.lookup(best.encoding).name if best else None
    return next((page for page in readings if codecs.lookup(page).name == guessed), None)


def _spelled_like_latin(piece: str) -> bool:
    for word in _PUNCTUATION.split(piece):
        word = word.strip(_QUOTES)
        if word.isascii():
            continue
        has_plain_letter = len(word) == 1 or bool(word.encode("ascii", "ignore"))
        stray_capital = len(word) > 1 and word[-2].islower() and word[-1].isupper() and not word[-1].isascii()
        if not word.isalpha() or not has_plain_letter or stray_capital:
            return False
    return True
