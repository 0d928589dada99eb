"""EPANET input files: the layout of a water network, without its hydraulics."""

import re
from collections import defaultdict

from bddrel.errors import InputError, listed, quoted
from bddrel.io import limits
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.graph_listing import graph_listing
from bddrel.io.options import Options
from bddrel.io.records import Cell, Listing, Record

SIGN = re.compile(r"^[ \t]*\[(JUNCTIONS|RESERVOIRS|TANKS|PIPES)\]", re.MULTILINE | re.IGNORECASE)

Sections = dict[str, list[tuple[int, list[str]]]]  # the number and the words of each line

_NODES = {"JUNCTIONS": "junction", "RESERVOIRS": "reservoir", "TANKS": "tank"}
_LINKS = {"PIPES": "pipe", "PUMPS": "pump", "VALVES": "valve"}
_READ = {*_NODES, *_LINKS, "STATUS", "COORDINATES", "OPTIONS"}
_METRIC_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read(text: str, file: str, options: Options, notes: list[str]) -> Listing:
    sections = _sections(text, file)
    nodes, links = _nodes(sections), _links(sections, file)
    if closed := [link.cells["name"] for link in links if link.cells["status"] == "closed"]:
        notes.append(f"{file}: links that start closed were kept: {listed(closed)}.")
    one_way = [link.cells["type"] in ("pump", "check valve") for link in links]
    if options.directed:
        for link, forward_only in zip(links, one_way, strict=True):
            link.cells["two_way"] = not forward_only
    elif options.directed is None and any(one_way):
        notes.append(
            f"{file}: pumps and check valves work both ways, unless you ask for one "
            "(directed=True, --directed)."
        )
    return graph_listing(file, nodes, links, directed=False)


def _sections(text: str, file: str) -> Sections:
    limits.check(text.count("\n"), limits.ITEMS, "lines", file)
    sections: Sections = defaultdict(list)
    name = ""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition(";")[0].strip()
        if line.startswith("["):
            name = line[1:].partition("]")[0].strip().upper()
            if name == "END":
                break
        elif line and name in _READ:
            sections[name].append((number, [a or b for a, b in _WORD.findall(line)]))
    return sections


def _nodes(sections: Sections) -> list[Record]:
    places = {words[0]: words[1:] for _, words in sections["COORDINATES"]}
    nodes = []
    for section, kind in _NODES.items():
        for number, (id, *_) in sections[section]:
            cells: dict[str, Cell] = {"id": id, "type": kind, "is_source": kind != "junction"}
            cells.update(zip("xy", map(number_or_text, places.get(id, ())), strict=False))
            nodes.append(Record(number, cells))
    return nodes


def _links(sections: Sections, file: str) -> list[Record]:
    options = {words[0].upper(): words[-1].upper() for _, words in sections["OPTIONS"]}
    length = "length (m)" if options.get("UNITS") in _METRIC_FLOWS else "length (ft)"
    links: dict[str, Record] = {}
    for section, kind in _LINKS.items():
        for number, words in sections[section]:
            if len(words) < 3:
                raise InputError(f"{file}, line {number}: a {kind} needs an ID and two nodes.")
            if words[0] in links:
                raise InputError(
                    f"{file}, line {number}: two links have the ID {quoted(words[0])}."
                )
            cells: dict[str, Cell] = dict(zip(("name", "source", "target"), words, strict=False))
            cells |= {"type": kind, "status": "open"}
            if kind == "pipe":
                cells.update(
                    zip((length, "diameter"), map(number_or_text, words[3:]), strict=False)
                )
                flags = {word.upper() for word in words[6:8]}  # the minor loss may be left out
                cells["type"] = "check valve" if "CV" in flags else kind
                cells["status"] = "closed" if "CLOSED" in flags else "open"
            links[words[0]] = Record(number, cells)
    for _, (name, *setting) in sections["STATUS"]:
        if name in links and setting:
            cells = links[name].cells
            stopped = cells["type"] == "pump" and number_or_text(setting[-1]) == 0
            cells["status"] = "closed" if stopped or setting[-1].upper() == "CLOSED" else "open"
    return list(links.values())
