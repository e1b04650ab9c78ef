"""The one place where a file's bytes become text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from adapters.files.code_pages import DOUBLE_BYTE, guess_code_page
from adapters.files.problems import note, refusal

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
# Sorting a run of accents takes the square of its length, so text is composed in short pieces.
_PIECE = re.compile(r".{1,200}(?=[\x00-\x7f]|\Z)|.{1,200}", re.DOTALL)
_SAMPLE_BYTES = 64 * 1024
_HINT = "save it as UTF-8, or name its encoding with --encoding"


def decode(data: bytes, where: object, encoding: str | None = None, names: Iterable[str] = ()) -> str:
    """The text in composed form, with plain line ends and no byte-order mark.

    A mark outranks `encoding`. With neither, `names` that the file may hold help to tell its code page.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(data, where, names)
    try:
        text = data.decode(encoding)
    except LookupError as error:
        raise refusal("--encoding", f"{encoding!r} is not known", "try cp1252, gb18030 or big5") from error
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise refusal(f"{where}:{line}", f"is not valid {encoding} text", _HINT) from error
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise refusal(f"{where}:{line}", "is not a text file, as it holds a NUL byte", _HINT)
    if text.startswith("```") and text.rstrip().endswith("\n```"):  # Copied from a web page, with its fence.
        text = text[text.index("\n") : text.rindex("```")]
    if not text.strip():
        raise refusal(where, "is empty")
    return composed(text)


def composed(text: str) -> str:
    """One form for text that looks the same, so that a name in one file matches that in another."""
    if not unicodedata.is_normalized("NFC", text):
        text = "".join(unicodedata.normalize("NFC", piece) for piece in _PIECE.findall(text))
    return text.replace("\xa0", " ")


def _unmarked_encoding(data: bytes, where: object, names: Iterable[str]) -> str:
    head = data.rstrip(b"\x00")[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(
        len(head) // 8, 4 * min(even, odd)
    ):  # ASCII in UTF-16 has a zero every other byte.
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        sample = _sample(data)
        guess = guess_code_page(sample, names)
        if guess not in DOUBLE_BYTE and _is_mostly_utf8(sample):
            cause = "is UTF-8 but for a stray byte on this line"
            raise refusal(f"{where}:{line}", cause, "type the damaged character again") from error
        if guess is None:
            raise refusal(f"{where}:{line}", "is not UTF-8, and its code page is unclear", _HINT) from error
        word = re.findall(r"\w{0,20}[^\x00-\x7f]+\w*", sample.decode(guess))[0]
        note(where, f"read as {guess}, which gives {word[:40]!r}; if that is wrong, {_HINT}")
        return guess
    return "utf-8"


def _sample(data: bytes) -> bytes:
    """The stretch that begins just before the first byte outside ASCII, cut between two characters."""
    start = max(0, len(data) - len(data.lstrip(bytes(range(128)))) - 100)
    sample = data[start : start + _SAMPLE_BYTES]
    if len(sample) < _SAMPLE_BYTES:
        return sample
    whole = sample.rstrip(bytes(range(0x30, 256)))  # No code page has a second byte below 0x30.
    return sample if whole.isascii() else whole


def _is_mostly_utf8(data: bytes) -> bool:
    special = re.findall(r"[^\x00-\x7f]", data.decode("utf-8", "replace"))
    return 2 * special.count("\ufffd") < len(special)
