"""What the formats share whose nodes have ids and whose nodes and links have attributes."""

import re

from bddrel.io import size_limits
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.records import Cell, Listing, Record, Table, as_text

ENDS = {"source": "source", "target": "target"}

_NUMBERS = ("int", "integer", "long", "short", "float", "double", "bigdecimal", "biginteger")


def graph_listing(
    file: str,
    nodes: list[Record],
    links: list[Record],
    directed: bool,
    counted_in: str = "line",
    own_words: bool = False,
) -> Listing:
    """Each node has a cell "id", and each link the cells "source" and "target".

    Nodes go by their label or name. So do links, but their labels are often no names ("10G").
    """
    size_limits.check(len(links), size_limits.ROWS, "links", file)
    for node in nodes:
        _split_position(node.cells)
    for link in links:
        link.cells.pop("key", None)  # networkx's count of parallel links
    node_table = Table(file, nodes, counted_in, typed=True, own_words=own_words)
    node_table.roles["node"] = _header(node_table, "label") or _header(node_table, "name") or "id"
    link_table = Table(file, links, counted_in, typed=True, roles=dict(ENDS), own_words=own_words)
    if name := _header(link_table, "name") or _distinct(link_table, _header(link_table, "label")):
        link_table.roles["name"] = name
    return Listing(link_table, node_table, by_id=True, directed=directed)


def numbered_nodes(count: int, file: str) -> dict[str, Record]:
    """The nodes from 1 to `count`, by id."""
    size_limits.check(count, size_limits.ROWS, "nodes", file)
    return {str(id): Record(id, {"id": str(id)}) for id in range(1, count + 1)}


def follow_arrows(link: dict[str, Cell], at_source: bool, at_target: bool) -> None:
    """yEd calls every edge directed. One with no arrow, or with two, is drawn as two-way."""
    link["two_way"] = at_source == at_target
    if at_source and not at_target:
        link["source"], link["target"] = link.get("target"), link.get("source")


def typed_cell(text: str, kind: str) -> Cell:
    """A value of the type that an XML file declares for it."""
    if kind.lower() == "boolean" and text.lower() in ("true", "1", "false", "0"):
        return text.lower() in ("true", "1")
    return number_or_text(text) if kind.lower() in _NUMBERS else text


def is_filled(cell: Cell) -> bool:
    """Whether a value is worth keeping: text, a number, a truth value or a flat list of them."""
    if isinstance(cell, list):
        return bool(cell) and not any(isinstance(item, list | dict) for item in cell)
    return not (cell is None or cell == "" or isinstance(cell, dict))


def _header(table: Table, wanted: str) -> str | None:
    return next((header for header in table.filled if header.lower() == wanted), None)


def _distinct(table: Table, header: str | None) -> str | None:
    if header is None:
        return None
    labels = {as_text(record.cells.get(header)) for record in table.records} - {""}
    return header if len(labels) == len(table.records) else None


def _split_position(cells: dict[str, Cell]) -> None:
    position = cells.get("pos")
    if isinstance(position, str):
        position = [number_or_text(part) for part in re.findall(r"[^\s,()\[\]!]+", position)]
    if isinstance(position, list) and len(position) in (2, 3):
        cells["x"], cells["y"] = position[:2]
        del cells["pos"]
