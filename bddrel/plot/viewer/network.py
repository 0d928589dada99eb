"""A network on a canvas. Line i is link i, and point i is node i."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np

from bddrel.plot import style
from bddrel.plot.maps.labels import node_labels, uncovered
from bddrel.plot.maps.subject import Marks, Subject
from bddrel.plot.viewer.canvas import Canvas

UNSHADED = 255  # in place of a shade: a link that is not drawn, or a plain node

_SIZE = 620, 480  # pixels, at which the labels must have room
_MOST_DOTS = 2000  # beyond, plain nodes would hide the links
_MOST_PINS = 600
_ZOOM_FROM = 300  # links
_GREEN = "#009E73"
_CROSS, _RING = "M-5-5 5 5M-5 5 5-5", "M-12 0a12 12 0 1 0 24 0a12 12 0 1 0-24 0"


class NetworkCanvas:
    def __init__(self, subject: Subject) -> None:
        self.subject, geometry = subject, subject.geometry
        corners = geometry.corners + geometry.span * np.array([[-0.07, -0.04], [0.07, 0.06]])
        self._canvas = Canvas(geometry.lines, geometry.points, corners)
        self._dot = float(np.clip(75 / math.sqrt(len(geometry.points)), 2.5, 12))
        self._across = np.ptp(corners[:, 0])
        self._ends = np.array([link[:2] for link in subject.network_map.links], int).reshape(-1, 2)

    def scene(self) -> dict[str, Any]:
        canvas, labels = self._canvas, self.subject.network_map.labels
        radius = self._dot / 2 + 1
        return {"lines": canvas.lines, "points": canvas.points, "labels": labels, "radius": radius}

    def marks(self, marks: Marks) -> dict[str, Any]:
        """For a script: the `links`, the nodes `cutOff`, `spots` to pin, and a `box` to show."""
        large = len(self._ends) > _ZOOM_FROM and bool(marks.links or marks.nodes or marks.cut_off)
        least = min(0.3, 6 / math.sqrt(len(self._ends) or 1))
        return {
            "links": list(marks.links),
            "cutOff": list(marks.cut_off),
            "spots": self._canvas.places(self.subject.spots(marks)[:_MOST_PINS]),
            "box": self._canvas.box(self.subject.frame(marks, least)) if large else [],
        }

    def view(
        self, title: str, links: np.ndarray, nodes: np.ndarray, named: Sequence[int] = ()
    ) -> str:
        """With a shade for each link and node. The nodes `named` get labels before others."""
        canvas, pixel = self._canvas, self._canvas.pixel(*_SIZE)
        pixels = canvas.width / pixel / self._across
        labels = (
            canvas.pin(point, f'<text y="-{self._dot / 2 + 5:.0f}">{escape(text)}</text>')
            for text, point in uncovered(node_labels(self.subject, named), pixels, 12)
        )
        return canvas.view(title, self._parts(links, nodes), labels, pixel)

    def _parts(self, links: np.ndarray, nodes: np.ndarray) -> Iterator[str]:
        layer, dot, faint = self._canvas.layer, self._dot, 'opacity=".5"'
        yield layer("cut off", style.SKY, 1.5 * dot + 6)
        yield layer("at stake", _GREEN, 1.5 * dot + 6, look=faint)
        yield layer("marked", _GREEN, 11, look=faint)
        yield layer("pointed", style.BLUE, dot + 7, look='opacity=".3"')
        for shade, colour in enumerate(style.palette()):
            width = 1.35 * style.line_width(shade / style.SHADES, len(links))
            yield layer(f"links {shade}", colour, width, np.flatnonzero(links == shade))
        yield layer("failed", style.VERMILION, 2, look='stroke-dasharray="2 5"')
        yield from self._arrows()
        plain = range(len(nodes) if len(nodes) <= _MOST_DOTS else 0)
        yield layer("rims", "#555", dot, points=plain)
        yield layer("nodes", "#fff", dot - min(dot / 2, 2), points=plain)
        yield from self._own_nodes()
        for shade, colour in enumerate(style.palette()):
            width = dot + (3 if plain else 1) * (shade + 3) / (style.SHADES + 3)
            yield layer(f"nodes {shade}", colour, width, points=np.flatnonzero(nodes == shade))
        yield f'<g data-layer="rings" data-shape="{_RING}" stroke="{_GREEN}" stroke-width="2"></g>'
        cross = f'data-shape="{_CROSS}" stroke="{style.VERMILION}" stroke-width="3.5"'
        yield f'<g data-layer="crosses" {cross}></g>'

    def _arrows(self) -> Iterator[str]:
        one_way = [i for i, link in enumerate(self.subject.network_map.links) if link.one_way]
        for link in one_way[:_MOST_PINS]:
            tail, head = self.subject.geometry.along(link, [0.62, 0.68])
            angle = -math.degrees(math.atan2(*(head - tail)[::-1]))
            yield self._canvas.pin(head, '<path d="M5 0-5 4-5-4z" fill="#555"/>', angle)

    def _own_nodes(self) -> Iterator[str]:
        """Sources are triangles, and chosen terminals squares."""
        subject = self.subject
        for nodes, shape in (
            (subject.chosen_terminals, "M-{0}-{0}H{0}V{0}H-{0}z"),
            (subject.network_map.sources, "M0-{1} {1} {0}H-{1}z"),
        ):
            size = max(self._dot / 2 + 1, 4.5 if len(nodes) <= 40 else 2.5)
            path = shape.format(f"{size:.1f}", f"{1.4 * size:.1f}")
            markup = f'<path d="{path}" fill="#fff" stroke="{style.INK}"/>'
            for node in nodes[:_MOST_PINS]:
                yield self._canvas.pin(subject.geometry.points[node], markup)
