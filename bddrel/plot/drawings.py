"""The network, with its components coloured by importance."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection

from bddrel.analysis.compiled.system import compiled_of
from bddrel.errors import InputError
from bddrel.model.network import PERFECT
from bddrel.model.sketch import Sketch
from bddrel.plot import style
from bddrel.plot.charts import measure_in, measure_title
from bddrel.plot.layout import Points, positions
from bddrel.system import System

_MOST_LABELS = 60  # beyond, only the question's own nodes and the weakest places are named
_MOST_ARROWS = 400
_ALONG = np.linspace(0, 1, 13)[:, None]


def network(
    system: System,
    importance: pd.DataFrame | None = None,
    *,
    measure: str = "birnbaum",
    ax: Axes | None = None,
) -> Axes:
    """The system's network, on its coordinates if it has them. Dark and thick is important.

    `importance` is a table from `system.importance(...)`; by default, the one for its own values.
    Sources are triangles, and terminals squares unless every node is one.
    """
    if (sketch := compiled_of(system).sketch) is None:
        raise InputError("This system was not made from a network. Try plot.diagram().")
    values = measure_in(system if importance is None else importance, measure)
    by_component = values.reindex(system.components).to_numpy()
    return draw(sketch, by_component, measure_title(measure), ax)


def draw(sketch: Sketch, values: np.ndarray, title: str, ax: Axes | None = None) -> Axes:
    """`values` is by component."""
    points = positions(sketch)
    width, height = np.ptp(points, axis=0) + 1e-9
    across = 6.5 if len(points) <= _MOST_LABELS else 9.0
    ax = style.axes(ax, across + 1.2, float(np.clip(across * height / width, 3, 8)))
    values = np.nan_to_num(values, posinf=np.max(values, where=np.isfinite(values), initial=0))
    shading = ScalarMappable(style.scale_for(values), style.colour_map())
    _draw_links(ax, sketch, points, values, shading)
    _draw_nodes(ax, sketch, points, values, shading)
    ax.set_aspect("equal", adjustable="datalim")
    room = 0.04 * max(width, height, 1e-3)  # for the labels, also where the nodes lie in a line
    ax.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    ax.margins(0)
    ax.set_axis_off()
    ax.figure.colorbar(shading, ax=ax, label=title, shrink=0.6)
    for node in _named(sketch, points, values):
        halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
        label = style.literal([sketch.labels[node]], 20)[0]
        size = "medium" if len(points) <= 20 else "x-small"
        ax.annotate(
            label,
            points[node],
            (0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=size,
            path_effects=halo,
            zorder=5,
        )
    return ax


def _draw_links(
    ax: Axes, sketch: Sketch, points: Points, values: np.ndarray, shading: ScalarMappable
) -> None:
    between = defaultdict(list)
    for link in sketch.links:
        if link.u != link.v:
            between[frozenset(link[:2])].append(link)
    drawn = []
    for links in between.values():
        across = np.subtract(*points[sorted(links[0][:2])])[::-1] * (1, -1)
        for bend, link in zip(
            np.linspace(-1, 1, len(links)) * (len(links) > 1), links, strict=True
        ):
            straight = points[link.u] + _ALONG * (points[link.v] - points[link.u])
            drawn.append((link, straight + 0.4 * bend * _ALONG * (1 - _ALONG) * across))
    drawn.sort(key=lambda each: values[each[0].component])  # the weak links lie on top
    own = values[[link.component for link, _ in drawn]]
    shares = np.clip(np.ma.filled(shading.norm(own), 0), 0, 1) if drawn else own
    widths = (1.3 + 2.7 * shares**2) * (1 if len(drawn) < 300 else 0.7)
    colours = shading.to_rgba(own)
    ax.add_collection(
        LineCollection([line for _, line in drawn], colors=colours, linewidths=widths)
    )
    for (link, line), colour in zip(drawn[-_MOST_ARROWS:], colours[-_MOST_ARROWS:], strict=True):
        if link.one_way:
            arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 16, "shrinkB": 0}
            ax.annotate("", line[8], line[7], arrowprops=arrow)


def _draw_nodes(
    ax: Axes, sketch: Sketch, points: Points, values: np.ndarray, shading: ScalarMappable
) -> None:
    components = np.array(sketch.node_components)
    colours = np.tile([1.0, 1.0, 1.0, 1.0], (len(points), 1))
    colours[components != PERFECT] = shading.to_rgba(values[components[components != PERFECT]])
    area = float(np.clip(2500 / len(points), 2, 60))
    marked = {"s": _chosen_terminals(sketch), "^": list(sketch.sources)}
    plain = np.setdiff1d(range(len(points)), [*marked["s"], *marked["^"]]).tolist()
    for marker, nodes in {"o": plain, **marked}.items():
        size = area if marker == "o" else max(1.6 * area, 50)
        x, y = points[nodes].T
        look: dict[str, Any] = {"edgecolors": style.INK, "linewidths": min(size / 20, 0.8)}
        ax.scatter(x, y, s=size, facecolors=colours[nodes], marker=marker, zorder=3, **look)


def _chosen_terminals(sketch: Sketch) -> list[int]:
    everyone = len({*sketch.terminals, *sketch.sources}) == len(sketch.labels)
    return [] if everyone else list(sketch.terminals)


def _named(sketch: Sketch, points: Points, values: np.ndarray) -> list[int]:
    """The nodes to label, less those whose labels would cover a more important one's."""
    weakest = sorted(sketch.links, key=lambda link: -values[link.component])
    ends = [node for link in weakest for node in link[:2]]
    nodes = [*sketch.sources, *_chosen_terminals(sketch)]
    nodes += ends[:24] if len(points) > _MOST_LABELS else [*ends, *range(len(points))]
    span = np.ptp(points, axis=0).max()
    named: list[int] = []
    for node in list(dict.fromkeys(nodes))[:_MOST_LABELS]:
        lengths = [
            min(len(sketch.labels[n]), 20) + min(len(sketch.labels[node]), 20) for n in named
        ]
        dx, dy = np.abs(points[named] - points[node]).T
        if not np.any((dx < 0.0045 * span * np.array(lengths)) & (dy < 0.016 * span)):
            named.append(node)
    return named
