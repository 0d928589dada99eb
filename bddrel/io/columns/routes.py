"""A link's route as a cell: a list of points, or the well-known text `LINESTRING (x y, ...)`."""

import math
import re
from collections.abc import Iterable

from bddrel.io.records import Cell, Route

HEADERS = ("route", "geometry", "wkt", "geom")

_LINE = re.compile(r"(?:SRID=\d+;)?LINESTRING\s*(?:Z|M|ZM)?\s*\(([^()]*)\)", re.IGNORECASE)


def route_in(cell: Cell) -> Route | None:
    """The route, if the cell holds one.

    >>> route_in("LINESTRING (0 1, 2.5 3)")
    [(0.0, 1.0), (2.5, 3.0)]
    """
    if isinstance(cell, str) and (match := _LINE.fullmatch(cell)):
        cell = [point.split() for point in match[1].split(",")]
    return as_route(cell) if isinstance(cell, list | tuple) else None


def as_route(points: Iterable[Cell]) -> Route | None:
    """Two or more points with finite x and y, without any height; else None."""
    try:
        route = [(float(x), float(y)) for x, y, *_ in points]
    except (TypeError, ValueError, OverflowError):
        return None
    sound = len(route) > 1 and all(math.isfinite(x) and math.isfinite(y) for x, y in route)
    return route if sound and not any(isinstance(point, str) for point in points) else None


def route_text(route: Route) -> str:
    return f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in route)})"
