"""A sound line file to make mistakes in, and what `check` says of them."""

import re
from pathlib import Path

from adapters.files.lines import check_line
from controller.model.mistakes import InputError

SOUND = (Path(__file__).parents[1] / "files" / "line.toml").read_text()


def mistakes(path):
    """Each mistake as the text of the line that it points to, and what it says."""
    try:
        check_line(path, None, lambda line: [])
    except InputError as error:
        return _placed(path, error.mistakes)
    return []


def slips(path):
    found = []
    check_line(path, None, lambda line: [], found.append)
    return _placed(path, found)


def _placed(path, found):
    lines = ["", *path.read_text().split("\n")]
    matches = [re.fullmatch(r".*line\.toml:?(\d*): (.*)", str(mistake), re.DOTALL) for mistake in found]
    return [(lines[int(match[1] or 0)].strip(), match[2]) for match in matches]
