"""Node-link JSON, as networkx and D3 write it."""

import json
import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

from bddrel.errors import InputError
from bddrel.io import limits
from bddrel.io.columns.headers import end_pairs
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.graph_listing import ENDS, graph_listing, is_filled
from bddrel.io.options import Options
from bddrel.io.records import Cell, Listing, Record, Table, as_text
from bddrel.io.written_cells import Contents

SIGN = re.compile(r'\A\s*(//.*\n\s*)?(\[\s*)?\{\s*["}]')

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def read(text: str, file: str, options: Options, notes: list[str]) -> Listing:
    return listing_of(parse(text, file), file)


def parse(text: str, file: str) -> Any:
    """The JSON value, with numbers as Decimals."""
    limits.check(text.count(","), limits.ITEMS, "values", file)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        limits.check(depth, limits.DEPTH, "levels of nesting", file)
    try:
        return json.loads(
            text, parse_float=number_or_text, parse_int=number_or_text, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: this is not JSON ({error.msg}).") from None


def listing_of(data: Any, file: str) -> Listing:
    """A bare list is taken for the links."""
    parts = {key.strip().lower(): v for key, v in data.items()} if isinstance(data, dict) else {}
    found = [parts[key] for key in ("edges", "links") if key in parts] if parts else [data]
    if len(found) != 1 or not isinstance(found[0], list):
        raise InputError(f'{file} is not node-link JSON: it needs one list, "edges" or "links".')
    directed = as_text(parts.get("directed")).lower()
    if directed not in ("", "true", "false", "1", "0"):
        raise InputError(f'{file}: "directed" must be true or false.')
    links = [_link(item, number, file) for number, item in enumerate(found[0], 1)]
    nodes = _nodes(parts.get("nodes") or [], file)
    listing = graph_listing(file, nodes, links, directed in ("true", "1"), "entry")
    listing.links.counted_in = "link"
    if not directed:
        listing.directed = None
    if not ENDS.keys() <= set(listing.links.filled) and end_pairs(listing.links.filled):
        listing.links.roles = {r: h for r, h in listing.links.roles.items() if r not in ENDS}
    if isinstance(about := parts.get("graph"), dict):
        listing.about = _cells(about)
        listing.risks = risk_table(about.get("risks") or {}, file)
    return listing


def risk_table(risks: Any, file: str) -> Table:
    """The table for a mapping like `G.graph["risks"]`."""
    if not isinstance(risks, dict) or not all(isinstance(risk, dict) for risk in risks.values()):
        raise InputError(f'{file}: "risks" must map names to objects, such as {{"q": 0.001}}.')
    records = [
        Record(i, _cells({**risk, "risk": n})) for i, (n, risk) in enumerate(risks.items(), 1)
    ]
    return Table(file, records, "risk", typed=True, roles={"risk": "risk"})


def _link(item: Any, number: int, file: str) -> Record:
    if isinstance(item, list) and len(item) == 2:
        item = dict(zip(ENDS, item, strict=True))
    if not isinstance(item, dict):
        raise InputError(f'{file}, link {number}: give an object with "source" and "target".')
    return Record(number, _cells(item))


def _nodes(items: Any, file: str) -> list[Record]:
    """Where no node has an id, links count the nodes from 0, as D3 does."""
    if not isinstance(items, list):
        raise InputError(f'{file}: "nodes" must be a list.')
    nodes = [_cells(item if isinstance(item, dict) else {"id": item}) for item in items]
    for cells in nodes:
        if "id" not in cells and (other := next((k for k in cells if k.lower() == "id"), None)):
            cells["id"] = cells.pop(other)
    if not any("id" in cells for cells in nodes):
        nodes = [cells | {"id": Decimal(index)} for index, cells in enumerate(nodes)]
    return [Record(number, cells) for number, cells in enumerate(nodes, 1)]


def _cells(item: dict[str, Any]) -> dict[str, Cell]:
    return {key.strip(): cell for key, value in item.items() if is_filled(cell := _cell(value))}


def _cell(value: Any) -> Cell:
    if isinstance(value, list):
        return [_cell(item) for item in value]
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    return number_or_text(repr(value)) if type(value) in (int, float) else value


def write(contents: Contents) -> str:
    document = {
        "directed": contents.directed,
        "multigraph": True,
        "graph": contents.about | ({"risks": contents.risks} if contents.risks else {}),
    }
    lists = {
        "nodes": [{"id": name} | cells for name, cells in contents.nodes.items()],
        "edges": [{"source": u, "target": v} | cells for u, v, cells in contents.links],
    }
    parts = [f'  "{key}": {_dumped(value)}' for key, value in document.items()]
    for key, items in lists.items():
        parts.append(f'  "{key}": [' + ",".join(f"\n    {_dumped(i)}" for i in items) + "\n  ]")
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _dumped(value: object) -> str:
    if isinstance(value, dict) and value.get("capacity") == math.inf:  # JSON has no such number
        value = value | {"capacity": "inf"}
    return json.dumps(value, ensure_ascii=False)
