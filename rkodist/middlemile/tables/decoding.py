"""Works out the encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice

from rkodist.middlemile.tables.problems import BadFile, quoted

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
    if stated or _partly_utf8(data):
        raise BadFile(f"a character is damaged or in another encoding. Retype it. {_RESAVE}", row)

    sample = list(islice(_foreign_pieces(data), _SAMPLE))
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


def _partly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    # East Asian code pages form some valid UTF-8 by chance, though seldom this much.
    return sound > 2 * broken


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

    best = from_bytes(b" ".join(sample), cp_isolation=list(readings)).best()
    guessed = codecs.lookup(best.encoding).name if best else None
    return next((page for page in readings if codecs.lookup(page).name == guessed), None)


def _spelled_like_latin(piece: str) -> bool:
    for word in _PUNCTUATION.split(piece):
        word = word.strip(_QUOTES)
        if word.isascii():
            continue
        has_plain_letter = len(word) == 1 or bool(word.encode("ascii", "ignore"))
        even_case = word[1:].islower() or word.replace("\xdf", "").isupper() or len(word) == 1
        if not (word.isalpha() and has_plain_letter and even_case):
            return False
    return True
