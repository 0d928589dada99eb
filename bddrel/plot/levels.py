"""A small decision diagram, drawn level by level without Graphviz."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from bddrel.analysis.compiled.system import compiled_of
from bddrel.diagram.diagram import FALSE, TRUE, Diagram
from bddrel.errors import TooLargeError
from bddrel.plot import style
from bddrel.system import System

_MOST_NODES = 200


def diagram(system: System, *, ax: Axes | None = None) -> Axes:
    """The system's diagram: solid lines where a component works, dashed where it fails."""
    shape = compiled_of(system).structure.diagram
    if system.node_count > _MOST_NODES:
        raise TooLargeError(
            f"The diagram has {system.node_count:,} nodes, and a picture holds {_MOST_NODES}. "
            "Use to_dot() and Graphviz."
        )
    used, rows = np.unique(shape.levels, return_inverse=True)
    points = np.stack([_across(shape, rows), -rows], axis=1)
    ax = style.axes(ax, max(2.5 + 0.5 * np.bincount(rows).max(), 4.8), 1 + 0.5 * len(used))
    ways = {
        "works": (shape.high, style.BLUE, "solid"),
        "fails": (shape.low, style.VERMILION, "dashed"),
    }
    for label, (children, colour, dashes) in ways.items():
        ax.plot([], [], color=colour, linestyle=dashes, label=f"component {label}")
        for node in range(2, len(shape)):
            skips = rows[children[node]] - rows[node] > 1
            bend = skips * (0.25 if label == "fails" else -0.25)
            ends = tuple(points[node]), tuple(points[children[node]])
            look: dict[str, Any] = {
                "color": colour,
                "linestyle": dashes,
                "connectionstyle": f"arc3,rad={bend}",
            }
            ax.add_patch(FancyArrowPatch(*ends, arrowstyle="-", **look))
    ax.scatter(points[2:, 0], points[2:, 1], s=140, c="white", edgecolors=style.INK, zorder=3)
    for sink, label in ((FALSE, "fails"), (TRUE, "works")):
        if shape.root > TRUE or shape.root == sink:
            box = {"facecolor": "white", "edgecolor": style.INK}
            ax.annotate(label, tuple(points[sink]), ha="center", va="center", bbox=box, zorder=3)
    ax.set_yticks(
        -np.arange(len(used) - 1), style.literal(system.order[level] for level in used[:-1])
    )
    reach = np.abs(points[:, 0]).max() + 0.9
    ax.set(xticks=[], xlim=(-reach, reach), ylim=(0.5 - len(used), 0.5))
    ax.spines[:].set_visible(False)
    ax.grid(axis="y", alpha=0.25)
    ax.set_axisbelow(True)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small")
    return ax


def _across(shape: Diagram, rows: np.ndarray) -> np.ndarray:
    """Each row is centred, and sorted by where its nodes' parents lie."""
    x = np.zeros(len(shape))
    x[[FALSE, TRUE]] = -0.7, 0.7
    pulls: list[list[float]] = [[] for _ in range(len(shape))]
    for row in range(rows.max()):
        nodes = sorted(np.flatnonzero(rows == row), key=lambda node: np.mean(pulls[node] or [0]))
        x[nodes] = np.arange(len(nodes)) - (len(nodes) - 1) / 2
        for node in nodes:
            pulls[shape.low[node]].append(x[node] - 0.3)
            pulls[shape.high[node]].append(x[node] + 0.3)
    return x
