"""Makes users' text safe to draw, and finds installed fonts for its script."""

import unicodedata

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_BUNDLED_FAMILY = "DejaVu Sans"


def label(text: str, max_length: int = 32) -> str:
    """One short line, free of the characters that XML forbids."""
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    return line if len(line) <= max_length else line[: max_length - 1] + "…"


def families_for(text: str) -> list[str]:
    """The bundled font, then as many installed ones as the text needs."""
    families = [_BUNDLED_FAMILY]
    missing = _missing_from(font_manager.findfont(_BUNDLED_FAMILY), set(map(ord, text)))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name)):
        if not missing:
            break
        # Last Resort claims every character, and draws each as a box.
        if font.style != "normal" or font.weight != 400 or font.name.startswith("Last Resort"):
            continue
        still_missing = _missing_from(font.fname, missing)
        if still_missing != missing:
            families.append(font.name)
            missing = still_missing
    return families


def _missing_from(font_file: str, code_points: set[int]) -> set[int]:
    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # Removed or damaged since matplotlib listed it.
        return code_points
    return {point for point in code_points if not font.get_char_index(point)}
