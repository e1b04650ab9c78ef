"""Tells legacy code pages apart.

An order may hold just one word that is not ASCII, which is too little for detectors that count letters. So
each code page is asked whether its reading is made of the characters that its users commonly write.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

DOUBLE_BYTE = ("gb18030", "cp950", "cp932", "cp949")

_SAMPLE_RUNS = 500
_LEAST_SHARE = 0.7
_SYMBOLS = frozenset("°µ±²³½¼¾×·§©®™€£¥–—‘’‚“”„«»…•¿¡ºª№Øø\xa0")  # noqa: RUF001
_RUN = re.compile(r"([A-Za-z]?)([^\x00-\x7f]+)(?=([A-Za-z]?))")

# Takes a run of characters outside ASCII and how many of its two neighbours are ASCII letters.
# Gives how many of its characters are as expected.
Judge = Callable[[str, int], float]


def _latin(run: str, neighbours: int) -> float:
    letters = sum(unicodedata.name(character, "").startswith("LATIN") for character in run)
    if letters > 3 or (letters > 1 and not neighbours):
        return 0
    inside_a_word = neighbours == 2 or (neighbours and letters)
    return letters + sum(c in _SYMBOLS and (not inside_a_word or not c.isalnum()) for c in run)


def _cyrillic(run: str, neighbours: int) -> float:
    letters = "".join(re.findall("[\u0410-\u044f\u0401\u0451\u0454\u0456\u0457]", run))
    is_a_word = not neighbours and (letters.islower() or letters.istitle() or letters.isupper())
    return len(letters) * is_a_word + sum(character in _SYMBOLS for character in run)


def _double_byte(encoding: str, *common: tuple[int, int]) -> Judge:
    """`common` holds the ranges of the code page's punctuation and everyday characters."""

    def judge(run: str, neighbours: int) -> float:
        if len(run) == 1 and neighbours:  # More likely an accent that has swallowed the next letter.
            return 0.5
        codes = (int.from_bytes(character.encode(encoding, "replace")) for character in run)
        return sum(
            1 if any(a <= code <= b for a, b in common) and _is_core(encoding, code) else 0.4
            for code in codes
        )

    return judge


def _is_core(encoding: str, code: int) -> bool:
    """GB 18030 and code page 949 put rare characters at the low second bytes."""
    return encoding not in ("gb18030", "cp949") or code & 0xFF >= 0xA1


# The first of equally good readings wins.
_JUDGES: dict[str, Judge] = {
    "gb18030": _double_byte("gb18030", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp1252": _latin,
    "cp950": _double_byte("cp950", (0xA140, 0xA2CE), (0xA440, 0xC67E)),
    "cp932": _double_byte("cp932", (0x8140, 0x8396), (0x889F, 0x9872)),
    "cp1251": _cyrillic,
    "cp1250": _latin,
    "cp949": _double_byte("cp949", (0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)),
}


def guess_code_page(data: bytes, names: Iterable[str] = ()) -> str | None:
    """The code page that yields most of `names`, or else the likeliest text. None if none is likely."""
    telling = [name for name in names if not name.isascii()]
    scores = {}
    for encoding, judge in _JUDGES.items():
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            scores[encoding] = (sum(name in text for name in telling), _likely_share(text, judge))
            # Korean also reads as everyday Chinese, but Chinese of any length strays outside Hangul's rows.
            if (
                encoding == "cp949"
                and scores[encoding][1] == 1
                and len(set(re.findall("[가-힣]", text))) >= 12
            ):
                scores[encoding] = (scores[encoding][0], 2)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= (0, _LEAST_SHARE) else None


def _likely_share(text: str, judge: Judge) -> float:
    runs = _RUN.findall(text)[:_SAMPLE_RUNS]
    likely = sum(judge(run, len(before + after)) for before, run, after in runs)
    return likely / max(sum(len(run) for _, run, _ in runs), 1)
