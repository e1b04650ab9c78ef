"""Streams the XML files inside an xlsx workbook, within one budget for them all."""

import io
import posixpath
import zipfile
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, XMLPullParser

from adapters.files.limits import MAX_CELLS, MAX_UNPACKED_MEBIBYTES, MAX_XML_PARTS, MEBIBYTE
from adapters.files.problems import refusal

_HEAD_BYTES = 128 * 1024
_CHUNK_BYTES = 512 * 1024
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

    def elements(
        self, part: str, tags: Collection[str], head_only: bool = False
    ) -> Iterator[tuple[str, Element]]:
        """Each whole element with one of the tags. It is emptied once the next is asked for."""
        parser: XMLPullParser[Element] = XMLPullParser()
        wanted: dict[str, str | None] = {}
        most_bytes = _HEAD_BYTES if head_only else MAX_UNPACKED_MEBIBYTES * MEBIBYTE + 1
        if part.lower() not in self._members:
            raise ValueError(f"it has no {part}")
        with self._archive.open(self._members[part.lower()]) as file:
            xml = file.read(most_bytes)
        self._spend(xml)
        for start in range(0, len(xml), _CHUNK_BYTES):
            parser.feed(xml[start : start + _CHUNK_BYTES])
            for event in parser.read_events():
                element = event[-1]
                assert isinstance(element, Element)
                if element.tag not in wanted:
                    wanted[element.tag] = local(element.tag) if local(element.tag) in tags else None
                if tag := wanted[element.tag]:
                    yield tag, element
                    element.clear()
        if len(xml) < most_bytes:
            parser.close()

    def _spend(self, xml: bytes) -> None:
        """Counting is far quicker than parsing."""
        self._bytes_left -= len(xml)
        self._parts_left -= xml.count(b"<") + xml.count(b"=")
        if self._bytes_left < 0:
            raise refusal(self._name, f"unpacks to more than {MAX_UNPACKED_MEBIBYTES} MiB", _HINT)
        if xml.count(b"</v>") + xml.count(b"</is>") > MAX_CELLS:
            raise refusal(self._name, f"has more than {MAX_CELLS:,} cells", _HINT)
        if self._parts_left < 0:
            raise refusal(self._name, f"has more than {MAX_XML_PARTS:,} XML tags and attributes", _HINT)
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):  # Its entities could unpack to any size.
            raise ValueError("it declares a document type, which no spreadsheet writes")
