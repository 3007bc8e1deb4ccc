"""Text as it is saved and pasted, turned into text as it would be typed."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from symtb.errors import InputError, suggestion

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_SIGNS = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63",
    "*": "\u00b7\u00d7\u2022\u2217\u2219\u22c5\u2715\u2a2f\u2062",
    "/": "\u00f7\u2044\u2215",
    "^": "\u02c6",
    "'": "\u2019\u2032\u00b4\u02b9",
    "<=": "\u2264\u2a7d\u2266",
    ">=": "\u2265\u2a7e\u2267",
    "!=": "\u2260",
    "=>": "\u21d2\u27f9",
    " and ": "\u2227",
    " or ": "\u2228",
    " not ": "\u00ac",
    " ": "\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000",
    "": "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff",
}
_TYPED = {ord(pasted): typed for typed, signs in _SIGNS.items() for pasted in signs}
_SUPERSCRIPTS = re.compile("[\u2070\u00b9\u00b2\u00b3\u2074-\u207b]+")
_FRACTIONS = re.compile("[\u00bc-\u00be\u2150-\u215e]")
# The micro sign, subscripts, full-width forms and the italic letters of equation editors. Variant Greek
# letters are left alone, since one model may use both forms of phi.
_STYLED = re.compile(
    "[\u00b5\u1d62-\u1d6a\u2080-\u2089\u2090-\u209c\u210e\uff01-\uff5e\U0001d400-\U0001d7ff]"
)
# An accented letter of the Western code page sits in a word; alone beside an operator, the byte is Greek.
_GREEK_NAME = re.compile(rb"(?<![A-Za-z\xc0-\xff])[\xc1-\xd6\xd8\xd9\xe1-\xf6\xf8\xf9](_\w+|[0-9]*)\"? *[*=]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def typed(text: str) -> str:
    """Mathematics with pasted signs, superscripts and styled letters in their keyboard form."""
    if text.isascii():
        return text
    text = _SUPERSCRIPTS.sub(lambda run: f"^({unicodedata.normalize('NFKC', run[0])})", text)
    text = _FRACTIONS.sub(lambda fraction: f"({unicodedata.normalize('NFKC', fraction[0])})", text)
    text = _STYLED.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), text)
    return unicodedata.normalize("NFC", text.translate(_TYPED))


def decode(data: bytes, place: str) -> tuple[str, str]:
    """The text of a file, and the Windows code page that had to be guessed for it, if any."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:  # UTF-16 without a mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    guess = ""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is damaged {encoding.upper()} text. Save it again as UTF-8.", place) from None
        guess = "Windows-1253" if _GREEK_NAME.search(data) else "Windows-1252"
        text = "".join(_decode_line(line, guess) for line in data.splitlines(keepends=True))
    if "\0" in text:
        raise InputError("is not a text file. Save the model as plain text.", place)
    return text, guess


def _decode_line(line: bytes, code_page: str) -> str:
    """A file that was edited in two programs may hold lines of both kinds."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(code_page, errors="replace")


def plain_lines(text: str) -> str:
    """Text with Unix line ends, and without the marks that editors put at its two ends."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def quoted(text: object, around: int = 0, width: int = 60) -> str:
    """A user's text for a message: on one line, and cut to the part near the position `around`."""
    whole = str(text)
    start = max(0, min(around - width // 2, len(whole) - width))
    part = " ".join(whole[start : start + width].split())
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in part)
    return f'"{"..." if start else ""}{shown}{"..." if start + width < len(whole) else ""}"'


def likely(name: str, known: Iterable[str]) -> str:
    """`errors.suggestion`, which here also knows that beta and the Greek letter are easily mixed."""
    choices = list(known)
    same = [choice for choice in choices if _spelt_out(choice) == _spelt_out(name)]
    return f"Did you mean {same[0]}?" if same else suggestion(name[:100], choices)


def _spelt_out(name: str) -> str:
    words = (unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split() for letter in name)
    return "".join(
        (word[-1].title() if "CAPITAL" in word else word[-1].lower()) if word[:1] == ["GREEK"] else letter
        for letter, word in zip(name, words, strict=True)
    )
