"""Map features as tables: lines with their routes, and points with their coordinates."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from bddrel.errors import InputError, listed, unknown
from bddrel.io import size_limits
from bddrel.io.columns.headers import recognised, squeezed
from bddrel.io.columns.routes import as_route
from bddrel.io.maps.earth import reprojected
from bddrel.io.options import Options
from bddrel.io.records import Cell, Listing, Record, Route, Table, as_text

Feature = tuple[dict[str, Cell], Any]  # its fields, and its geometry as GeoJSON has it

_ASSET_IDS = ("facilityid", "assetid", "osmid", "objectid", "fid", "gid")


class Layer(NamedTuple):
    name: str
    shape: Literal["line", "point"]
    table: Table


def layers_from(name: str, features: Iterable[Feature], crs: str | None, file: str) -> list[Layer]:
    """The lines and the points among the features, as a layer each. Areas are no part of it."""
    lines, points = (Table(file, [], "feature", typed=True, crs=crs) for _ in range(2))
    shapeless = []
    for number, (cells, geometry) in enumerate(features, 1):
        kind = geometry.get("type") if isinstance(geometry, dict) else None
        record = Record(number, {f"file_{k}" if k == "route" else k: c for k, c in cells.items()})
        coordinates = geometry.get("coordinates") if kind else None
        if kind in ("LineString", "MultiLineString") and coordinates:
            parts = [coordinates] if kind == "LineString" else coordinates
            record.cells["route"] = _route(parts, lines, record)
            lines.records.append(record)
        elif kind in ("Point", "MultiPoint") and coordinates:
            single = kind == "MultiPoint" and isinstance(coordinates, list | tuple)
            place = as_route([*coordinates] * 2 if single else [coordinates] * 2)
            if not place or len(place) > 2:
                raise points.error(record, "a node needs one point, with two finite coordinates.")
            record.cells["x"], record.cells["y"] = place[0]
            points.records.append(record)
        elif kind not in ("Polygon", "MultiPolygon"):
            shapeless.append(record)
    if shapeless and (lines.records or points.records):
        raise lines.error(shapeless[0], "this is no line and no point. Draw it, or remove it.")
    found = Layer(name, "line", lines), Layer(name, "point", points)
    return [layer for layer in found if layer.table.records]


def map_listing(layers: list[Layer], file: str, options: Options, notes: list[str]) -> Listing:
    """The lines as links, as yet without their ends, and the points as nodes."""
    names = {layer.name.casefold(): layer.name for layer in layers}
    for wanted in options.layers:
        if wanted.casefold() not in names:
            raise InputError(f"{file}: {unknown('layer', wanted, names.values())}")
    asked = {name.casefold() for name in options.layers}
    chosen = [layer for layer in layers if not asked or layer.name.casefold() in asked]
    lines = [layer for layer in chosen if layer.shape == "line"]
    points = [layer for layer in chosen if layer.shape == "point"]
    if not lines:
        raise InputError(f"{file} has no lines. Give points beside them (nodes=, --nodes).")
    if not asked and max(len(lines), len(points)) > 1:
        raise InputError(
            f"{file}: which of the layers {listed(names.values(), 20)} hold the links and the "
            "nodes? Name each (layers=, --layer)."
        )
    if unused := [name for folded, name in names.items() if asked and folded not in asked]:
        notes.append(f"{file}: layers not used: {listed(unused)}.")
    links = _stacked(lines, file)
    if header := _naming_header(links, "name"):
        links.roles["name"] = header
    nodes = _as_nodes(_stacked(points, file)) if points else None
    return Listing(links, nodes, on_map=True)


def point_table(layers: list[Layer], file: str) -> Table:
    """The nodes of a file that has one layer of points."""
    points = [layer for layer in layers if layer.shape == "point"]
    if len(points) != 1:
        raise InputError(f"{file} has {len(points)} layers of points. For the nodes, give one.")
    return _as_nodes(points[0].table)


def in_crs(table: Table, crs: str | None) -> Table:
    """The table of a layer, with its coordinates in another reference system."""
    if table.crs is None or crs is None or table.crs == crs:
        return table
    shapes = [cells.get("route") or [(cells["x"], cells["y"])] for _, cells in table.records]
    moved = iter(reprojected([p for shape in shapes for p in shape], table.crs, crs, table.file))
    for (_, cells), shape in zip(table.records, shapes, strict=True):
        points = [next(moved) for _ in shape]
        cells.update({"route": points} if "route" in cells else zip("xy", points[0], strict=True))
    return replace(table, crs=crs)


def _stacked(layers: list[Layer], file: str) -> Table:
    first = layers[0].table
    if len(layers) == 1:
        return first
    records = [
        Record(place, {"layer": layer.name} | cells)
        for layer in layers
        for place, cells in in_crs(layer.table, first.crs).records
    ]
    size_limits.check(len(records), size_limits.ROWS, "features", file)
    return replace(first, file=file, records=records)


def _as_nodes(points: Table) -> Table:
    """A point without a name is called by its number."""
    header = _naming_header(points, "node") or "node"
    for number, (_, cells) in enumerate(points.records, 1):
        cells.setdefault(header, f"point {number}")
    return replace(points, roles={"node": header, "x": "x", "y": "y"})


def _naming_header(table: Table, role: str) -> str | None:
    """The likeliest field whose values tell the features apart; else one called "name"."""
    ranks = {h: rank for h in table.filled if (rank := recognised(h, role)) is not None}
    ranks |= {
        h: 100 + _ASSET_IDS.index(s) for h in table.filled if (s := squeezed(h)) in _ASSET_IDS
    }
    headers = sorted(ranks, key=ranks.__getitem__)
    for header in headers:
        values = [as_text(cell) for cell in table.column(header)]
        if len(set(values)) == len(values) and 2 * len(values) >= len(table.records):
            return header
    return next((h for h in headers if squeezed(h) == "name"), None) if role == "name" else None


def _route(parts: Any, table: Table, record: Record) -> Route:
    """One line from parts that follow each other, in whatever order and direction."""
    routes = [as_route(part) for part in parts] if isinstance(parts, list | tuple) else [None]
    sound = [route for route in routes if route]
    if len(sound) < len(routes):
        raise table.error(record, "a line needs two or more points, with finite coordinates.")
    route = sound.pop(0)
    for _ in range(2):  # onwards from the end, and then from the start
        while touching := next((p for p in sound if route[-1] in (p[0], p[-1])), None):
            sound.remove(touching)
            route += touching[1:] if touching[0] == route[-1] else touching[-2::-1]
        route.reverse()
    if sound:
        raise table.error(
            record,
            "the parts of this feature do not form one line. Join them, or "
            "make each a feature (in QGIS: Multipart to singleparts).",
        )
    return route
