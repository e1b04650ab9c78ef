"""The public Python API, installed as the package `hoistline`."""

from adapters.files.lines import read_line

__all__ = ["read_line"]
