"""Guesses the code page of a text file from the non-ASCII names in it."""

import codecs
import re
from collections.abc import Iterable

# The accented letters of each language. Some are tied to a position in the word,
# which tells þ from ş and ò from ň.
_GERMAN = "[äöüß]"
_TURKISH = "[çğıöşü]"
_ESTONIAN = "[äõöüšž]"
_WESTERN = (
    _GERMAN,
    "[àâéêëîïôùûüÿœ]|ç(?=[aou])|è(?![aeiou])",  # French and Dutch
    "[áéíñóúü]",
    "[áàâéêíóôú]|ç(?=[aouãõ])|ã(?=[eo]|s?$)|õ(?=e)|[ªº]$",  # Portuguese
    "[àèéìòù]$",  # Italian
    "[åäæéöø]",
)
_RARE_WESTERN = ("[àçèéíïòóúü]", "[áæéíóöúý]|^þ|(?<=.)ð", _ESTONIAN)  # Catalan and Icelandic first
_CENTRAL = ("[ąćęłńóśźż]", "[áäčďéěíľňóôřšťúůýž]", "[áéíóöőúüű]", "[ăâîşţ]", "[čćđšž]", _GERMAN)
# The usual and the rare languages of each Latin code page. The most likely page comes first.
_LATIN = {
    "cp1252": (_WESTERN, _RARE_WESTERN),
    "cp1254": ((_TURKISH,), ()),
    "cp1250": (_CENTRAL, ()),
    "cp1257": (("[ąčęėįšųūž]", "[āčēģīķļņšūž]", _ESTONIAN), ()),
    "cp850": (_WESTERN, _RARE_WESTERN),
    "mac_roman": (_WESTERN, _RARE_WESTERN),
}
_OTHER = ("cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874", "cp866")
PAGES = (*_LATIN, *_OTHER)

# How odd a word is.
_USUAL = 0
_RARE = 1
_UNKNOWN = 2
_NO_WORD = 6
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{3}")
_PUNCTUATION = re.compile(r"[\x00-@\[-`{-\x7f\xa0\xb0\xb7\u2013\u2014\u2019\u20ac]+")
_QUOTES = "\xab\xbb\u2018\u201a\u201c\u201d\u201e\u2026\xae\u2122"


def readings(sample: list[bytes], pages: Iterable[str]) -> dict[str, list[str]]:
    """Return the decoded sample for each code page that can decode it."""
    found = {}
    for page in pages:
        try:
            found[page] = [piece.decode(page) for piece in sample]
        except UnicodeDecodeError:
            continue
    return found


def guess(sample: list[bytes], pages: Iterable[str]) -> str | None:
    """Return the code page that best fits the sample, or None. Ties go to the first of `pages`."""
    texts = readings(sample, pages)
    # Statistics need more text than a few accented names give, so Latin pages are judged by spelling.
    words = {page: _accented_words(texts[page]) for page in texts if page in _LATIN}
    latin = [page for page, found in words.items() if sum(map(_is_word, found)) >= 0.8 * len(found)]
    if latin:
        return min(latin, key=lambda page: _oddness(words[page], page, page == latin[0]))

    from charset_normalizer import from_bytes

    other_alphabet = sum(bool(_FOREIGN_RUN.search(piece)) for piece in sample) > len(sample) / 2
    allowed = [page for page in texts if page in _OTHER or not other_alphabet]
    best = from_bytes(b" ".join(sample), cp_isolation=allowed).best()
    guessed = codecs.lookup(best.encoding).name if best else None
    return next((page for page in texts if codecs.lookup(page).name == guessed), None)


def telling_example(pieces: list[str]) -> str:
    """Return the name in which a user would most easily notice a wrong code page."""
    return max(pieces, key=lambda piece: (_PUNCTUATION.sub("", piece).isalpha(), max(piece) > "\xff"))


def _accented_words(pieces: list[str]) -> set[str]:
    words = (word.strip(_QUOTES) for piece in pieces for word in _PUNCTUATION.split(piece))
    return {word for word in words if not word.isascii()}


def _is_word(word: str) -> bool:
    has_plain_letter = len(word) == 1 or bool(word.encode("ascii", "ignore"))
    stray_capital = len(word) > 1 and word[-2].islower() and word[-1].isupper() and not word[-1].isascii()
    return word.isalpha() and has_plain_letter and not stray_capital


def _oddness(words: set[str], page: str, is_likeliest: bool) -> tuple[int, bool]:
    """Return a sort key for how implausible the words are in a code page's languages. Lower is better.

    A page beats the likeliest one only with more plausible spelling. Among the other pages, a tie goes to one whose
    words are all in one language.
    """
    usual, rare = _LATIN[page]

    def oddness(word: str) -> int:
        if not _is_word(word):
            return _NO_WORD
        if any(_is_spelled(word, language) for language in usual):
            return _USUAL
        return _RARE if any(_is_spelled(word, language) for language in rare) else _UNKNOWN

    is_one_language = any(all(_is_spelled(word, language) for word in words) for language in usual)
    return sum(map(oddness, words)), not (is_likeliest or is_one_language)


def _is_spelled(word: str, language: str) -> bool:
    """Return whether all the accented letters of a word belong to a language."""
    # In lower case, the dotted capital I would become two characters.
    return re.sub(language, "a", word.replace("\u0130", "\u0131").lower()).isascii()
