"""SNDlib networks, in the native format and in XML. Demands and modules are not read."""

import re
from collections.abc import Iterator

from bddrel.errors import InputError
from bddrel.io import size_limits, xml_tree
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.graph_listing import graph_listing
from bddrel.io.options import Options
from bddrel.io.records import Cell, Listing, Record
from bddrel.io.xml_tree import Element

SIGN = re.compile(
    r"\A\s*\?SNDlib|^[ \t]*NODES[ \t]*\([ \t]*$|\A\s*<(?s:.{0,100000}?)\bnetworkStructure\b",
    re.MULTILINE | re.IGNORECASE,
)

_WORD = re.compile(r"[()]|[^\s()]+")


def read(text: str, file: str, options: Options, notes: list[str]) -> Listing:
    nodes, links = (_xml if text.lstrip().startswith("<") else _native)(text, file)
    for link in links:
        if not link.cells.get("capacity"):  # 0 says that none is installed yet
            link.cells.pop("capacity", None)
    listing = graph_listing(file, nodes, links, directed=False)
    listing.directed = None  # a separate model file says that
    return listing


def _native(text: str, file: str) -> tuple[list[Record], list[Record]]:
    size_limits.check(text.count("\n"), size_limits.ITEMS, "lines", file)
    for name in ("NODES", "LINKS"):
        if (start := text.find(f"{name} (")) >= 0:
            lines = text.count("\n", start, text.find("\n)", start))
            size_limits.check(lines, size_limits.ROWS, name.lower(), file)
    nodes, links = [], []
    for section, number, words in _entries(text, file):
        cells: dict[str, Cell]
        match section, words:
            case "NODES", [id] | [id, "(", ")"]:
                nodes.append(Record(number, {"id": id}))
            case "NODES", [id, "(", x, y, ")"]:
                cells = {"id": id, "x": number_or_text(x.rstrip(",")), "y": number_or_text(y)}
                nodes.append(Record(number, cells))
            case "LINKS", [name, "(", source, target, ")", *rest]:
                cells = {"name": name, "source": source, "target": target}
                cells["capacity"] = number_or_text(rest[0].strip("(")) if rest else ""
                links.append(Record(number, cells))
            case _:
                form = "NAME ( X Y )" if section == "NODES" else "NAME ( SOURCE TARGET ) ..."
                raise InputError(f'{file}, line {number}: a line of {section} must be "{form}".')
    return nodes, links


def _entries(text: str, file: str) -> Iterator[tuple[str, int, list[str]]]:
    """The lines of the sections NODES and LINKS."""
    section = None
    for number, line in enumerate(text.split("\n"), 1):
        words = _WORD.findall(line.partition("#")[0])
        if section is None:
            if words[1:] == ["("] and words[0].upper() in ("NODES", "LINKS"):
                section = words[0].upper()
        elif words == [")"]:
            section = None
        elif words:
            yield section, number, words
    if section:
        raise InputError(f'{file} ends before the ")" that closes {section}.')


def _xml(text: str, file: str) -> tuple[list[Record], list[Record]]:
    xml_tree.check_counts(text, file)
    root = xml_tree.parse(text, file)
    nodes, links = [], []
    for node in root.below("networkStructure", "nodes", "node"):
        place = {a: number_or_text(x) for a in "xy" if (x := _text(node, "coordinates", a))}
        nodes.append(Record(node.line, {"id": node.get("id"), **place}))
    for link in root.below("networkStructure", "links", "link"):
        cells: dict[str, Cell] = {end: _text(link, end) for end in ("source", "target")}
        cells["name"] = link.get("id")
        cells["capacity"] = number_or_text(_text(link, "preInstalledModule", "capacity"))
        links.append(Record(link.line, cells))
    return nodes, links


def _text(element: Element, *tags: str) -> str:
    return next((found.text for found in element.below(*tags)), "")
