import pytest
from openpyxl import Workbook

from adapters.files.orders import read_order
from tests.support.line_files import SOUND


@pytest.fixture
def read(tmp_path):
    """Saves an order, and reads it."""

    def read(content, name="order.csv", reader=read_order, **options):
        path = tmp_path / name
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, **options)

    return read


@pytest.fixture
def saved(tmp_path):
    """Saves the sound line file with each (old, new) replaced once."""

    def save(*changes, encoding="utf-8"):
        text = SOUND
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "line.toml").write_bytes(text.encode(encoding))
        return tmp_path / "line.toml"

    return save
