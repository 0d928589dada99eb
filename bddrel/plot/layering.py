"""Where to draw the nodes and edges of a decision diagram: by Graphviz, or else by ourselves.

Most crossings come from the long edges to the two sinks. So in all but the smallest diagrams, each
such edge ends at a small sink of its own.
"""

import itertools
import shutil
import subprocess
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bddrel.diagram.diagram import TRUE, Diagram
from bddrel.plot.maps.layout import Points

_MOST_WITH_TWO_SINKS = 12
_GRAPHVIZ_SECONDS = 20
_SWEEPS = 12
_CURVE = np.linspace(0, 1, 9)[:, None]


class Edge(NamedTuple):
    tail: int  # a node of the diagram
    works: bool
    head: int  # a vertex of the drawing


@dataclass(frozen=True, eq=False)
class Layering:
    """Vertex i is the diagram's node i; further ones are copies of sinks. Row r lies at y = -r."""

    points: Points  # by vertex
    sinks: dict[int, int]  # for each vertex that is drawn as a sink, which one
    edges: list[Edge]
    lines: list[Points]  # by edge
    components: list[int]  # by row

    @classmethod
    def of(cls, diagram: Diagram) -> Self:
        levels, ranks = np.unique(diagram.levels, return_inverse=True)
        rows, shared = ranks.tolist(), len(diagram) - 2 <= _MOST_WITH_TWO_SINKS
        sinks, edges = {} if diagram.root > TRUE else {diagram.root: diagram.root}, []
        for node, works in itertools.product(range(len(diagram) - 1, TRUE, -1), (False, True)):
            head = child = int((diagram.high if works else diagram.low)[node])
            if child <= TRUE:
                if not shared:
                    head = len(rows)
                    rows.append(rows[node] + 1)
                sinks[head] = child
            edges.append(Edge(node, works, head))
        across, lines = _by_graphviz(rows, edges) or _by_barycentres(rows, edges)
        points = np.stack([across, -np.array(rows)], axis=1)
        return cls(points, sinks, edges, lines, [diagram.order[level] for level in levels[:-1]])

    @property
    def corners(self) -> Points:
        drawn = np.concatenate([self.points[list(self.sinks)], *self.lines])
        return np.array([drawn.min(axis=0), drawn.max(axis=0)])


def _by_graphviz(rows: list[int], edges: list[Edge]) -> tuple[np.ndarray, list[Points]] | None:
    """Graphviz sees only numbers, never a name. None if it is missing or fails."""
    if not edges or (program := shutil.which("dot")) is None:
        return None
    source = ["digraph { nodesep=0.2; ranksep=0.5; edge [dir=none];"]
    source.append('node [label="", shape=circle, width=0.3, fixedsize=true];')
    source += [f"{t} -> {h} [minlen={rows[h] - rows[t]}];" for t, _, h in edges]
    try:
        done = subprocess.run(
            [program, "-Tplain"],
            input="\n".join([*source, "}"]),
            capture_output=True,
            text=True,
            timeout=_GRAPHVIZ_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    places, splines = np.zeros((len(rows), 2)), {}
    for kind, *words in (line.split() for line in done.stdout.replace("\\\n", "").splitlines()):
        if kind == "node":
            places[int(words[0])] = float(words[1]), float(words[2])
        elif kind == "edge":
            controls = np.array(words[3 : 3 + 2 * int(words[2])], float).reshape(-1, 2)
            splines[int(words[0]), int(words[1])] = _bezier(controls)
    top = places[edges[0].tail]
    unit = np.array([0.5, (top[1] - places[edges[-1].head, 1]) / rows[edges[-1].head]])
    lines = [np.vstack([places[t], splines[t, h], places[h]]) for t, _, h in edges]
    return (places[:, 0] - top[0]) / unit[0], [(line - top) / unit for line in lines]


def _bezier(controls: Points) -> Points:
    """Points on a chain of cubic curves."""
    t, s = _CURVE, 1 - _CURVE
    weights = np.hstack([s**3, 3 * s * s * t, 3 * s * t * t, t**3])
    return np.vstack([weights @ controls[at : at + 4] for at in range(0, len(controls) - 1, 3)])


def _by_barycentres(rows: list[int], edges: list[Edge]) -> tuple[np.ndarray, list[Points]]:
    """Sugiyama's method: a long edge gets a vertex in each row that it passes, and the rows are
    sorted by where their neighbours lie, down and up in turn. The fewest crossings win."""
    count, rows, chains = len(rows), list(rows), []
    for tail, _, head in edges:
        passed = range(rows[tail] + 1, rows[head])
        chains.append([tail, *range(len(rows), len(rows) + len(passed)), head])
        rows += passed
    above: list[list[int]] = [[] for _ in rows]
    below: list[list[int]] = [[] for _ in rows]
    layers: list[list[int]] = [[] for _ in range(max(rows) + 1)]
    for upper, lower in (step for chain in chains for step in itertools.pairwise(chain)):
        above[lower].append(upper)
        below[upper].append(lower)
    for vertex in dict.fromkeys(itertools.chain(*chains)):
        layers[rows[vertex]].append(vertex)
    x = np.zeros(len(rows))
    fewest, best = np.inf, x
    for sweep in range(2 * _SWEEPS + 1):
        way, neighbours = (layers[::-1], below) if sweep % 2 else (layers, above)
        for layer in filter(None, way):
            wanted = {v: x[neighbours[v]].mean() if neighbours[v] else x[v] for v in layer}
            layer.sort(key=wanted.__getitem__)
            x[layer] = _spread(np.array([wanted[vertex] for vertex in layer]))
        if not sweep % 2 and (crossings := _crossings(layers, below, x)) <= fewest:
            fewest, best = crossings, x.copy()
    points = np.stack([best, -np.array(rows)], axis=1)
    return best[:count], [points[chain] for chain in chains]


def _spread(wanted: np.ndarray) -> np.ndarray:
    """Rising places at least 1 apart, as near as may be to the wanted ones."""
    from scipy.optimize import isotonic_regression

    steps = np.arange(len(wanted))
    return isotonic_regression(wanted - steps).x + steps


def _crossings(layers: list[list[int]], below: list[list[int]], x: np.ndarray) -> int:
    total = 0
    for layer in layers:
        top, bottom = np.array([(x[v], x[w]) for v in layer for w in below[v]]).reshape(-1, 2).T
        total += int(((top[:, None] < top) & (bottom[:, None] > bottom)).sum())
    return total
