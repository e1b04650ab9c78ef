"""Reads line files."""

import tomllib
from pathlib import Path

from controller.model.line import Line
from controller.model.line_spec import LineSpec

EXAMPLES = Path(__file__).resolve().parents[2] / "config"


def read_line(source: str | Path) -> Line:
    """Read a line file, or the shipped example of that name."""
    path = Path(source) if Path(source).exists() else EXAMPLES / "lines" / f"{source}.toml"
    return LineSpec.model_validate(tomllib.loads(path.read_text())).to_line()
