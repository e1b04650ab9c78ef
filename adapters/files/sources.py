"""Finds a file or a shipped example, and reads its bytes."""

from pathlib import Path
from typing import Literal

from adapters.files.limits import MEBIBYTE, SizeLimit
from adapters.files.problems import refusal
from controller.model.mistakes import suggest

EXAMPLES = Path(__file__).resolve().parents[2] / "config"
_CHUNK_BYTES = 16 * 1024


def locate(source: str | Path, kind: Literal["lines", "orders"]) -> Path:
    """The file at that path, or else the shipped example of that name."""
    path = Path(source)
    examples = {example.stem: example for example in sorted((EXAMPLES / kind).iterdir())}
    if str(source) in examples and not path.is_file():
        return examples[str(source)]
    if len(path.parts) == 1 and len(path.name) < 100 and not path.suffix and not path.exists():
        hint = suggest(path.name, examples) or f"the examples are {', '.join(examples)}"
        raise refusal(source, "there is no such file or example", hint)
    return path


def read_bytes(path: Path, limit: SizeLimit) -> bytes:
    data = bytearray()
    try:
        with path.open("rb") as file:
            while len(data) <= limit.mebibytes * MEBIBYTE and (chunk := file.read(_CHUNK_BYTES)):
                data += chunk
    except OSError as error:
        raise refusal(path, f"cannot be read: {(error.strerror or str(error)).lower()}") from error
    if len(data) > limit.mebibytes * MEBIBYTE:
        raise refusal(path, f"is larger than {limit.mebibytes} MiB, the most for {limit.kind}")
    return bytes(data)
