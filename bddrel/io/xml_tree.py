"""Parses XML without entities, within the limits, into elements that know their line."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from bddrel.errors import InputError
from bddrel.io import size_limits


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def get(self, name: str) -> str:
        return self.attributes.get(name, "").strip()

    def below(self, *tags: str) -> list["Element"]:
        """The elements at the end of that path of tags."""
        found = [self]
        for tag in tags:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def within(self, tag: str) -> Iterator["Element"]:
        """The elements with that tag at any depth, in the document's order."""
        waiting = self.children[::-1]
        while waiting:
            element = waiting.pop()
            waiting += element.children[::-1]
            if element.tag == tag:
                yield element


class _Builder:
    def __init__(self, file: str) -> None:
        self.file = file
        self.open = [Element("", {}, 0)]
        self.expat: Any = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        size_limits.check(len(self.open), size_limits.DEPTH, "levels of nesting", self.file)
        element = Element(tag.rpartition("}")[2], attributes, self.expat.CurrentLineNumber)
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if not self.open[-1].children:
            self.open[-1].pieces.append(text)

    def close(self) -> Element:
        return self.open[0].children[0]


def check_counts(text: str, file: str) -> None:
    """Refuse a graph with too many <node> or <edge> elements, before the slow work of parsing."""
    for tag, what in (("<edge ", "links"), ("<link ", "links"), ("<node ", "nodes")):
        size_limits.check(text.count(tag), size_limits.ROWS, what, file)


def parse(text: str, file: str) -> Element:
    """The root element."""
    size_limits.check(text.count("<"), size_limits.ITEMS, "tags", file)
    builder = _Builder(file)
    parser = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    builder.expat.specified_attributes = True  # a DTD's defaults would multiply like entities
    try:
        parser.feed(text.lstrip())
        return parser.close()
    except DefusedXmlException:
        raise InputError(f"{file} declares XML entities, which are refused. Remove them.") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"{file} is not well-formed XML: {error}.") from None
