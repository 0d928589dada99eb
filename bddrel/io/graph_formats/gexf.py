"""GEXF, as Gephi and networkx write it, with mixed directions and default values."""

import re

from bddrel.errors import InputError, quoted
from bddrel.io import size_limits, xml_tree
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.graph_listing import graph_listing, is_filled, typed_cell
from bddrel.io.options import Options
from bddrel.io.records import Cell, Listing, Record
from bddrel.io.xml_tree import Element

SIGN = re.compile(r"\A\s*(?:<[?!][^>]*+>\s*+)*+<(?:\w+:)?gexf\b")

_IN_TIME = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


class _Attributes:
    """Those that the file declares for nodes, or for edges."""

    def __init__(self, graph: Element, domain: str, file: str) -> None:
        self._file = file
        groups = [group for group in graph.below("attributes") if group.get("class") == domain]
        self._declared = {a.get("id"): a for group in groups for a in group.below("attribute")}
        self.defaults = dict(
            self._cell(attribute, default.text)
            for attribute in self._declared.values()
            for default in attribute.below("default")
        )

    def cells(self, element: Element) -> dict[str, Cell]:
        cells = self.defaults | {"label": element.get("label")}
        for value in element.below("attvalues", "attvalue"):
            key = value.get("for") or value.get("id")
            if key in self._declared:
                cells.update([self._cell(self._declared[key], value.get("value"))])
            elif key != "weight":
                problem = f"no <attribute> declares {quoted(key)}"
                raise InputError(f"{self._file}, line {value.line}: {problem}.")
        cells.pop("networkx_key", None)
        return {name: cell for name, cell in cells.items() if is_filled(cell)}

    @staticmethod
    def _cell(attribute: Element, text: str) -> tuple[str, Cell]:
        name = attribute.get("title") or attribute.get("id")
        taken = name in ("source", "target", "id")
        return f"file_{name}" if taken else name, typed_cell(text, attribute.get("type"))


def read(text: str, file: str, options: Options, notes: list[str]) -> Listing:
    xml_tree.check_counts(text, file)
    graphs = xml_tree.parse(text, file).below("graph")
    if len(graphs) != 1:
        raise InputError(f"{file} holds {len(graphs)} GEXF graphs. Give it one.")
    graph = graphs[0]
    elements, edges = list(graph.within("node")), list(graph.within("edge"))
    _check_static(elements + edges, file)
    of_nodes, of_edges = (_Attributes(graph, domain, file) for domain in ("node", "edge"))
    filled = len(edges) * len(of_edges.defaults) + len(elements) * len(of_nodes.defaults)
    size_limits.check(filled, size_limits.ITEMS, "default values", file)
    ways = [(edge.get("type") or graph.get("defaultedgetype")).lower() for edge in edges]
    directed, links = "directed" in ways, []
    for edge, way in zip(edges, ways, strict=True):
        cells: dict[str, Cell] = {
            k: edge.get(k) for k in ("source", "target", "kind") if edge.get(k)
        }
        cells |= {"weight": number_or_text(edge.get("weight"))} if edge.get("weight") else {}
        cells |= {"two_way": True} if directed and way != "directed" else {}
        links.append(Record(edge.line, of_edges.cells(edge) | cells))
    ends = {edge.get(end) for edge in edges for end in ("source", "target")}
    nodes = [
        Record(node.line, _placed(of_nodes.cells(node), node) | {"id": node.get("id")})
        for node in elements
        if node.get("id") in ends or not node.below("nodes")  # else it only groups other nodes
    ]
    return graph_listing(file, nodes, links, directed)


def _check_static(elements: list[Element], file: str) -> None:
    for element in elements:
        timed = [element, *element.below("attvalues", "attvalue")]
        if element.below("spells") or any(e.get(key) for e in timed for key in _IN_TIME):
            raise InputError(
                f"{file}, line {element.line}: this {element.tag} changes over time. "
                "Export the network of one moment, without its time intervals."
            )


def _placed(cells: dict[str, Cell], node: Element) -> dict[str, Cell]:
    """Coordinates among the attributes go before the place in Gephi's drawing."""
    if {"x", "lon", "longitude"} & set(map(str.lower, cells)):
        return cells
    places = node.below("position")
    return cells | {axis: number_or_text(at.get(axis)) for at in places for axis in "xy"}
