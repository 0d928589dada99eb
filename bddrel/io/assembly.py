"""Builds the networkx graph from what a file lists, in the same way for every format."""

from collections.abc import Mapping
from typing import Any

import networkx as nx

from bddrel.errors import InputError, listed, quoted, unknown
from bddrel.io import limits
from bddrel.io.columns.failure_data import failure_attributes
from bddrel.io.columns.fields import Fields
from bddrel.io.columns.roles import FORMS, Kind
from bddrel.io.directions import Listed, oriented
from bddrel.io.options import Options
from bddrel.io.records import Listing, Record, Table, as_text, as_value
from bddrel.model.names import link_names, made_unique

Attributes = dict[str, Any]

_OUR_KEYS = ("notes", "sources", "risks")  # of G.graph


def assemble(
    listing: Listing, more_nodes: Table | None, options: Options, notes: list[str]
) -> nx.MultiGraph:
    """The network of a listing, with the values of a further table of nodes."""
    file = listing.links.file
    nodes: dict[str, Attributes] = {}
    names = None
    if listing.nodes and listing.nodes.records:
        fields = _fields(listing.nodes, "node", options, chosen=not more_nodes)
        if listing.by_id:
            names = _add_labelled_nodes(nodes, fields, notes)
        else:
            _add_nodes(nodes, fields, notes)
    elif options.columns["node"] and not more_nodes:
        raise InputError(f"{file} has no table of nodes. Give one (nodes=, --nodes).")
    links = _links(listing, names, options, notes) if listing.links.records else []
    if not links and not nodes:
        raise InputError(f"{file} lists no links.")
    for link in links:
        nodes.setdefault(link.u, {})
        nodes.setdefault(link.v, {})
    if more_nodes:
        _add_nodes(nodes, _fields(more_nodes, "node", options), notes)

    directed = options.directed or not all(link.two_way for link in links)
    G = nx.MultiDiGraph() if directed else nx.MultiGraph()
    G.add_nodes_from(nodes.items())
    for link in links:
        key = G.add_edge(link.u, link.v)
        attributes = G[link.u][link.v][key]
        attributes.update(
            link.attributes, **({"two_way": True} if directed and link.two_way else {})
        )
    G.graph.update({key: as_value(v) for key, v in listing.about.items() if key not in _OUR_KEYS})
    if listing.risks and listing.risks.records:
        G.graph["risks"] = _risks(G, _fields(listing.risks, "risk", options), notes)
    if sources := [node for node, data in G.nodes(data=True) if data.pop("is_source", False)]:
        G.graph["sources"] = sources
        notes.append(f"{file} offers as sources (sources=, --source): {listed(sources)}.")
    G.graph["notes"] = [" ".join(note.splitlines()) for note in notes + _doubts(G, file)]
    return G


def _fields(table: Table, kind: Kind, options: Options, chosen: bool = True) -> Fields:
    limits.check(len(table.records), limits.ROWS, f"{kind}s", table.file)
    limits.check(len(table.headers), limits.COLUMNS, "columns", table.file)
    decimal = options.decimal or ("." if table.typed else None)
    return Fields(table, kind, options.columns[kind] if chosen else {}, decimal)


def _attributes(fields: Fields, record: Record) -> Attributes:
    attributes = fields.spare(record) | failure_attributes(fields, record)
    for role in ("length", "capacity"):
        if role in fields.columns and (value := fields.measure(record, role)) is not None:
            attributes[role] = value
    if "x" in fields.columns:
        x, y = fields.measure(record, "x"), fields.measure(record, "y")
        attributes |= {} if x is None or y is None else {"pos": (float(x), float(y))}
    if "risks" in fields.columns and (risks := fields.names(record, "risks")):
        attributes["risks"] = risks
    if "is_source" in fields.columns:
        attributes["is_source"] = fields.is_yes(record, "is_source")
    return attributes


def _required(fields: Fields, record: Record, role: str) -> str:
    text = fields.text(record, role)
    if not text:
        header = quoted(fields.columns[role].header if role in fields.columns else role)
        raise fields.table.error(record, f"{header} is empty. Fill it in, or remove the entry.")
    return text


def _each_once(fields: Fields, names: list[str], what: str) -> None:
    places: dict[str, int] = {}
    for name, record in zip(names, fields.table.records, strict=True):
        if name in places:
            earlier = f"{fields.table.counted_in} {places[name]}"
            raise fields.table.error(
                record, f"{what} {quoted(name)} is in {earlier} too. Keep one."
            )
        places[name] = record.place


def _add_labelled_nodes(
    nodes: dict[str, Attributes], fields: Fields, notes: list[str]
) -> dict[str, str]:
    """Add the nodes under their labels. Returns the name for each id."""
    records = fields.table.records
    ids = [as_text(record.cells.get("id")) for record in records]
    if "" in ids:
        raise fields.table.error(records[ids.index("")], "the node has no id.")
    _each_once(fields, ids, "the node id")
    labels = [fields.text(record, "node") or id for record, id in zip(records, ids, strict=True)]
    names = _told_apart(labels, "nodes", fields.table.file, notes)
    for name, record in zip(names, records, strict=True):
        nodes[name] = _attributes(fields, record)
    notes += fields.notes()
    return dict(zip(ids, names, strict=True))


def _add_nodes(nodes: dict[str, Attributes], fields: Fields, notes: list[str]) -> None:
    """Add the rows of a node table. Their failure data replace any that the node has."""
    names = [_required(fields, record, "node") for record in fields.table.records]
    _each_once(fields, names, "the node")
    folded = {node.casefold(): node for node in nodes}
    for name, record in zip(names, fields.table.records, strict=True):
        if name not in nodes and name.casefold() in folded:
            raise fields.table.error(record, str(unknown("node", name, [folded[name.casefold()]])))
        old, new = nodes.get(name, {}), _attributes(fields, record)
        replaced = ("p", "q", "model") if new.keys() & {"p", "q", "model"} else ()
        nodes[name] = {key: value for key, value in old.items() if key not in replaced} | new
    notes += fields.notes()


def _links(
    listing: Listing, names: Mapping[str, str] | None, options: Options, notes: list[str]
) -> list[Listed]:
    fields = _fields(listing.links, "link", options)
    table, links = fields.table, []
    for record in table.records:
        u, v = _required(fields, record, "source"), _required(fields, record, "target")
        if names is not None:
            for end in (u, v):
                if end not in names:
                    raise table.error(record, f"the link's end {quoted(end)} is no listed node.")
            u, v = names[u], names[v]
        links.append(Listed(u, v, fields.is_two_way(record), _attributes(fields, record), record))
    notes += fields.notes()
    bare = [link.record for link in links if not link.attributes.keys() & {"p", "q", "model"}]
    if bare and not fields.columns.keys().isdisjoint(FORMS):
        notes.append(str(table.error(bare[0], f"no failure data. Links with none: {len(bare):,}.")))
    links = oriented(links, table, listing.directed, options.directed, notes)
    _name_links(links, fields, notes)
    return links


def _name_links(links: list[Listed], fields: Fields, notes: list[str]) -> None:
    """A link with no name is called by its ends, in the order in which the file has them."""
    given = [fields.text(link.record, "name") for link in links]
    seen: dict[tuple[str, frozenset[str]], int] = {}
    for name, link in zip(given, links, strict=True):
        if name and link.two_way and not fields.table.typed:
            earlier = seen.setdefault((name, frozenset((link.u, link.v))), link.record.place)
            if earlier != link.record.place:
                raise fields.table.error(
                    link.record,
                    f"the link {quoted(name)} is in row {earlier} too. Remove one; or name "
                    f"parallel links apart, or drop the names ({fields.without('name')}).",
                )
    unique = iter(_told_apart([name for name in given if name], "links", fields.table.file, notes))
    described = [
        (link.u, link.v, not link.two_way, next(unique) if name else None)
        for link, name in zip(links, given, strict=True)
    ]
    for link, name in zip(links, link_names(described), strict=True):
        link.attributes["name"] = name


def _told_apart(names: list[str], what: str, file: str, notes: list[str]) -> list[str]:
    unique = made_unique(names)
    if changed := [new for old, new in zip(names, unique, strict=True) if old != new]:
        notes.append(f"{file}: {what} that repeat a name became {listed(changed, 3)}.")
    return unique


def _risks(G: nx.MultiGraph, fields: Fields, notes: list[str]) -> dict[str, Attributes]:
    links = [name for *_, name in G.edges(data="name")]
    known = {*G, *links, *(f"node:{node}" for node in G), *(f"link:{name}" for name in links)}
    names = [_required(fields, record, "risk") for record in fields.table.records]
    _each_once(fields, names, "the risk")
    risks = {}
    for name, record in zip(names, fields.table.records, strict=True):
        risks[name] = failure_attributes(fields, record)
        if members := fields.names(record, "members"):
            risks[name]["members"] = members
        for member in members:
            if member not in known:
                raise fields.table.error(record, str(unknown("link or node", member, [*links, *G])))
    notes += fields.notes()
    return risks


def _doubts(G: nx.MultiGraph, file: str) -> list[str]:
    """Notes on what is allowed, but is more often a slip of the keyboard."""
    doubts = []
    if alone := list(nx.isolates(G)):
        doubts.append(f"{file}: no link reaches {listed(alone, 3)}.")
    first: dict[str, str] = {}
    for node in G:
        if (twin := first.setdefault(" ".join(node.casefold().lstrip("#").split()), node)) != node:
            doubts.append(f"{file}: {quoted(twin)} and {quoted(node)} are two different nodes.")
            break
    holders = [data for *_, data in (*G.edges(data=True), *G.nodes(data=True)) if "risks" in data]
    used = dict.fromkeys(risk for data in holders for risk in data["risks"])
    declared = G.graph.get("risks", {})
    if missing := [risk for risk in used if risk not in declared]:
        doubts.append(f"{file}: no table (risks=, --risks) gives a value to {listed(missing, 3)}.")
    if idle := [
        name for name, risk in declared.items() if name not in used and "members" not in risk
    ]:
        doubts.append(f"{file}: no link or node shares the risk {listed(idle, 3)}.")
    return doubts
