"""Streams the XML files inside an xlsx workbook, within one budget for them all."""

import io
import posixpath
import zipfile
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, XMLPullParser

from adapters.files.limits import MAX_UNPACKED_MEBIBYTES, MAX_XML_PARTS, MEBIBYTE
from adapters.files.problems import refusal

_FIRST_CHUNK_BYTES = 16 * 1024
_HINT = "copy the order's rows to a new workbook, or save them as CSV"


def local(name: str) -> str:
    """A tag or an attribute without its namespace, of which there are two families."""
    return name.rpartition("}")[2]


def is_on(value: str | None) -> bool:
    return value in ("1", "true")


class WorkbookParts:
    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        if data.count(b"PK\x01\x02") > 10_000:
            raise refusal(name, "holds more than 10,000 files", _HINT)
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {member.replace("\\", "/").lower(): member for member in self._archive.namelist()}
        self._bytes_left = MAX_UNPACKED_MEBIBYTES * MEBIBYTE
        self._parts_left = MAX_XML_PARTS

    def related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by the reference's id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
            )
            for _, link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"), {"Relationship"})
        }

    def elements(self, part: str, tags: Collection[str]) -> Iterator[tuple[str, Element]]:
        """Each whole element with one of the tags. It is emptied once the next is asked for."""
        parser: XMLPullParser[Element] = XMLPullParser()
        wanted: dict[str, str | None] = {}
        size_bytes = _FIRST_CHUNK_BYTES
        if part.lower() not in self._members:
            raise ValueError(f"it has no {part}")
        with self._archive.open(self._members[part.lower()]) as file:
            while chunk := file.read(size_bytes):
                self._spend(chunk)
                parser.feed(chunk)
                for event in parser.read_events():
                    element = event[-1]
                    assert isinstance(element, Element)
                    if element.tag not in wanted:
                        wanted[element.tag] = local(element.tag) if local(element.tag) in tags else None
                    if tag := wanted[element.tag]:
                        yield tag, element
                        element.clear()
                size_bytes = min(2 * size_bytes, MEBIBYTE)
        parser.close()

    def _spend(self, chunk: bytes) -> None:
        self._bytes_left -= len(chunk)
        self._parts_left -= chunk.count(b"<") + chunk.count(b"=")
        if self._bytes_left < 0:
            raise refusal(self._name, f"unpacks to more than {MAX_UNPACKED_MEBIBYTES} MiB", _HINT)
        if self._parts_left < 0:
            raise refusal(self._name, f"has more than {MAX_XML_PARTS:,} XML tags and attributes", _HINT)
        if b"<!DOCTYPE" in chunk.replace(b"\0", b""):  # Its entities could unpack to any size.
            raise ValueError("it declares a document type, which no spreadsheet writes")
