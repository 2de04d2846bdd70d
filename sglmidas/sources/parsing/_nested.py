"""XML and JSON, read within limits of size and depth. No XML entity is ever expanded."""

import json
import re
from typing import Any

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._grid import File


class XmlReader:
    """Takes a document's elements one by one, without their namespaces, and keeps no tree.

    The parser calls `start`, `data` and `end`. A subclass writes `open`, `data` and `shut`.
    """

    def __init__(self, file: File) -> None:
        self.file = file
        self.path: list[str] = []  # the open elements, from the outermost

    def read(self, text: str) -> None:
        """Go through the document."""
        file = self.file
        _limits.check_bytes(file.origin, "the XML", len(text), _limits.XML_BYTES)
        parser = DefusedXMLParser(target=self, forbid_dtd=True)
        try:
            parser.feed(text.lstrip())
            parser.close()
        except DefusedXmlException:
            raise file.error(
                "declares a document type or entities, which are never read."
            ) from None
        except (ParseError, ValueError) as error:
            raise file.error(f"is not valid XML, and may be cut off: {error}.") from None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.path.append(tag.rpartition("}")[2])
        _check_depth(self.file, len(self.path))
        self.open(self.path[-1], attributes)

    def end(self, tag: str) -> None:
        self.shut(self.path.pop())

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        """An element begins."""

    def data(self, text: str) -> None:
        """Some of the text inside the open element."""

    def shut(self, tag: str) -> None:
        """An element ends."""


def xml_root(text: str) -> str | None:
    """The name of the outermost element, if the text begins as XML does."""
    head = re.sub(r"(?s)<\?.*?\?>|<!--.*?-->", "", text[:20_000]).lstrip()
    match = re.match(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)[\s>/\[]", head)
    return match[1] if match else None


def parse_json(text: str, file: File) -> Any:
    """The document, whose depth is measured before it is parsed."""
    _limits.check_bytes(file.origin, "the JSON", len(text), _limits.JSON_BYTES)
    plain = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    others = bytes(set(range(256)) - set(b'"[]{}'))
    marks = np.frombuffer(plain.translate(None, others), dtype=np.uint8)
    marks = marks[(marks != ord('"')) & ~np.logical_xor.accumulate(marks == ord('"'))]
    steps = np.where(np.isin(marks, list(b"[{")), np.int8(1), np.int8(-1))
    _check_depth(file, int(np.cumsum(steps, dtype=np.int32).max(initial=0)))
    try:
        return json.loads(text)
    except ValueError as error:
        raise file.error(f"is not valid JSON: {error}.") from None


def _check_depth(file: File, depth: int) -> None:
    if depth > _limits.NESTING:
        raise file.error(f"is nested deeper than the limit of {_limits.NESTING} levels.")
