"""Workbooks for tests, also as programs other than openpyxl save them."""

import io
import zipfile

from openpyxl import Workbook


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def rewritten(book, *changes, added=()):
    """The workbook's bytes, with each (old, new) replaced in its XML, and each (name, XML) added."""
    saved, result = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as target:
        parts = {name: source.read(name).decode().replace(" />", "/>") for name in source.namelist()}
        for old, new in changes:
            name = next(name for name, text in parts.items() if old in text)
            parts[name] = parts[name].replace(old, new, 1)
        for name, text in (*parts.items(), *added):
            target.writestr(name, text)
    return result.getvalue()
