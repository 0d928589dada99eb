"""The widget's two plotly figures: the map of the network, and the diagram."""

import html
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np
from plotly import graph_objects as go

from bddrel.diagram.diagram import TRUE, Diagram
from bddrel.model.network import PERFECT
from bddrel.plot import style
from bddrel.plot.layering import Layering
from bddrel.plot.levels import SINKS
from bddrel.plot.maps.layout import Points
from bddrel.plot.maps.subject import Marks, Subject
from bddrel.plot.wording import figure

Toggle = Callable[[int], None]

_HEIGHT = 480  # pixels
_MOST_LABELS = 60
_MOST_DOTS = 2500  # each marker is an element of the page, while all lines of a trace are one
_MOST_ARROWS = 400
_TARGETS = 12_000  # points on the links that answer to the pointer, beside one on each
_ZOOM_FROM = 300  # links
_GREEN = "#009E73"


class _Figure(go.FigureWidget):
    """Without axes. It pans on a drag, and zooms on the wheel."""

    def __init__(self, traces: Iterable[dict[str, Any]], **layout: Any) -> None:
        hidden = {"visible": False}
        plain = {
            "template": "none",
            "height": _HEIGHT,
            "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
            "showlegend": False,
            "dragmode": "pan",
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "white", "font": {"color": style.INK}, "align": "left"},
            "xaxis": hidden,
            "yaxis": hidden,
        }
        quiet = {"type": "scatter", "hoverinfo": "skip", "x": [], "y": []}
        super().__init__([quiet | trace for trace in traces], plain | layout)
        buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]]
        self._config = {"scrollZoom": True, "displaylogo": False, "modeBarButtons": buttons}

    def redraw(self, changes: dict[int, dict[str, Any]]) -> None:
        """Send new data for some traces, in one message for all that change the same keys."""
        for keys in {tuple(change) for change in changes.values()}:
            traces = [trace for trace, change in changes.items() if tuple(change) == keys]
            self.plotly_restyle({key: [changes[t][key] for t in traces] for key in keys}, traces)


class NetworkMap:
    """Links of one shade are one trace. An invisible trace along them takes hovers and clicks."""

    def __init__(self, subject: Subject, toggle: Toggle) -> None:
        self._subject = subject
        sketch, geometry = subject.sketch, subject.geometry
        self._course = _joined(geometry.lines)
        self._link_at = np.repeat(range(len(sketch.links)), [len(x) + 1 for x in geometry.lines])
        self._ends = np.array([link[:2] for link in sketch.links], int).reshape(-1, 2)
        targets, self._owners = self._targets()
        self._names = [_text(subject.wording.in_full(c)) for c in range(len(subject.components))]
        self._shades = np.full(len(sketch.links), -1)
        self._q: np.ndarray | None = None
        layers = self._layers(targets)
        self._trace = {name: index for index, name in enumerate(layers)}
        self.figure = _Figure(layers.values(), yaxis={"visible": False, "scaleanchor": "x"})

        def clicked(trace: Any, points: Any, state: Any) -> None:
            if points.point_inds and self._owners[points.point_inds[0]] != PERFECT:
                toggle(int(self._owners[points.point_inds[0]]))

        self.figure.data[self._trace["targets"]].on_click(clicked)

    def show(self, values: np.ndarray, title: str, q: np.ndarray, failed: Marks) -> None:
        """`values` and `q` are by component; `q` as if nothing were failed."""
        scale, points = style.map_scale(values), self._subject.geometry.points
        every = style.shades_of(values, scale)
        shades = every[: len(self._shades)].copy()
        shades[list(failed.links)] = -1
        moved = shades != self._shades
        changed = {*shades[moved].tolist(), *self._shades[moved].tolist()} - {-1}
        changes = {f"shade {shade}": self._lines(shades == shade) for shade in changed}
        self._shades = shades
        lost = np.isin(self._ends, failed.cut_off).all(axis=1)
        changes["area cut off"] = self._lines(lost)
        changes["cut off"] = _xy(points[list(failed.cut_off[:_MOST_DOTS])])
        changes["failed links"] = self._lines(np.isin(range(len(shades)), failed.links))
        changes["failed"] = _xy(self._subject.spots(failed))
        changes["targets"] = {"customdata": np.append(values, np.nan)[self._owners]}
        if self._q is None or not np.array_equal(q, self._q):
            self._q = q
            changes["targets"]["hovertext"] = self._hover_texts(q)
        own = np.array(self._subject.sketch.node_components)[self._dotted]
        if (own != PERFECT).any():
            colours = np.append(np.array(style.palette())[every], "white")[own]
            changes["nodes"] = {"marker.color": colours.tolist()}
        ticks = style.ticks(scale)
        changes["scale"] = {
            "marker.colorbar.tickvals": [share for share, _ in ticks],
            "marker.colorbar.ticktext": [figure(value) for _, value in ticks],
            "marker.colorbar.title.text": title,
        }
        self.figure.redraw({self._trace[name]: change for name, change in changes.items()})

    def mark(self, marks: Marks) -> None:
        """Set these apart, and on a large map go to them."""
        subject = self._subject
        points, links = subject.geometry.points, np.isin(range(len(self._ends)), marks.links)
        behind = points[list(marks.cut_off[:_MOST_DOTS])]
        changes = {
            "marked links": self._lines(links),
            "marked": _xy(subject.spots(marks)),
            "at stake": _xy(behind),
        }
        self.figure.redraw({self._trace[name]: change for name, change in changes.items()})
        if len(links) > _ZOOM_FROM and (marks.links or marks.nodes):
            x, y = subject.frame(marks, min(0.3, 8 / len(links) ** 0.5)).T.tolist()
            view = {"xaxis.range": x, "yaxis.range": y}
            self.figure.plotly_relayout(view | {"xaxis.autorange": False, "yaxis.autorange": False})

    def show_all(self) -> None:
        self.figure.plotly_relayout({"xaxis.autorange": True, "yaxis.autorange": True})

    @property
    def _dotted(self) -> list[int]:
        """The nodes that have a marker."""
        sketch = self._subject.sketch
        if len(sketch.labels) <= _MOST_DOTS:
            return list(range(len(sketch.labels)))
        return list(dict.fromkeys([*sketch.sources, *self._subject.chosen_terminals]))[:_MOST_DOTS]

    def _lines(self, links: np.ndarray) -> dict[str, Any]:
        return _xy(self._course[links[self._link_at]])

    def _targets(self) -> tuple[Points, np.ndarray]:
        """Points along the links and at the nodes, and the component of each."""
        geometry, sketch = self._subject.geometry, self._subject.sketch
        lengths = np.hypot(
            *(geometry.points[self._ends[:, 0]] - geometry.points[self._ends[:, 1]]).T
        )
        step = geometry.span / 80 if len(lengths) < _ZOOM_FROM else lengths.sum() / _TARGETS
        counts = 1 + 2 * (lengths / (2 * step or 1)).astype(int)  # odd, to have the middle
        along = [geometry.along(i, np.arange(1, n + 1) / (n + 1)) for i, n in enumerate(counts)]
        owners = np.append(np.repeat(range(len(counts)), counts), sketch.node_components)
        return np.concatenate([*along, geometry.points]), owners.astype(int)

    def _hover_texts(self, q: np.ndarray) -> list[str]:
        texts = [
            f"<b>{name}</b><br>fails with {figure(value)}"
            for name, value in zip(self._names, q.tolist(), strict=True)
        ]
        labels = self._subject.sketch.labels
        first_node = len(self._owners) - len(labels)
        return [
            f"<b>node {_text(labels[at - first_node])}</b>" if owner == PERFECT else texts[owner]
            for at, owner in enumerate(self._owners.tolist())
        ]

    def _layers(self, targets: Points) -> dict[str, dict[str, Any]]:
        """The traces, from the bottom."""
        subject, palette = self._subject, style.palette()
        sketch, geometry = subject.sketch, subject.geometry
        size = float(np.clip(80 / len(sketch.labels) ** 0.5, 3, 12))
        symbols = dict.fromkeys(subject.chosen_terminals, "square")
        symbols |= dict.fromkeys(sketch.sources, "triangle-up")
        special = max(size + 2, 11) if len(symbols) <= 40 else size + 2
        layers = {
            "area cut off": _line(style.SKY, size + 4, opacity=0.5),
            "marked links": _line(_GREEN, 12, opacity=0.45),
            **{
                f"shade {shade}": _line(
                    colour, 1.3 * style.line_width(shade / style.SHADES, len(sketch.links))
                )
                for shade, colour in enumerate(palette)
            },
            "arrows": self._arrows(),
            "failed links": _line(style.VERMILION, 2.5, dash="dot"),
            "at stake": _dots(size=size + 7, color=_GREEN, opacity=0.45),
            "cut off": _dots(size=1.7 * size + 3, color=style.SKY),
            "nodes": _dots(
                size=[special if node in symbols else size for node in self._dotted],
                symbol=[symbols.get(node, "circle") for node in self._dotted],
                color="white",
                opacity=1,
                line={"color": style.INK, "width": 1 if size > 4 else 0.5},
            )
            | _xy(geometry.points[self._dotted]),
            "marked": _dots(size=26, symbol="circle-open", color=_GREEN, line={"width": 3}),
            "failed": _dots(size=14, symbol="x", color=style.VERMILION),
            "scale": _dots(
                color=[0],
                cmin=0,
                cmax=1,
                colorscale=palette[1:],
                colorbar={
                    "thickness": 10,
                    "len": 0.7,
                    "outlinewidth": 0,
                    "title": {"side": "right"},
                },
            )
            | {"x": [None], "y": [None]},
            "targets": _line(style.INK, 0, opacity=0) | _xy(targets) | {"hoverinfo": "all"},
        }
        on_component = "%{hovertext}<br>importance %{customdata:.3~g}<extra></extra>"
        layers["targets"]["hovertemplate"] = [
            "%{hovertext}<extra></extra>" if owner == PERFECT else on_component
            for owner in self._owners.tolist()
        ]
        if len(sketch.labels) <= _MOST_LABELS:
            layers["nodes"] |= {
                "mode": "markers+text",
                "text": [_text(label[:20]) for label in sketch.labels],
                "textposition": "top center",
                "textfont": {"size": 13 if len(sketch.labels) <= 20 else 9},
                "cliponaxis": False,
            }
        return {name: trace | {"name": name} for name, trace in layers.items()}

    def _arrows(self) -> dict[str, Any]:
        links, geometry = self._subject.sketch.links, self._subject.geometry
        one_way = [index for index, link in enumerate(links) if link.one_way][:_MOST_ARROWS]
        steps = np.array([geometry.along(link, [0.62, 0.68]) for link in one_way]).reshape(-1, 2, 2)
        angles = np.degrees(np.arctan2(*(steps[:, 1] - steps[:, 0]).T))
        return _dots(size=11, symbol="arrow", angle=angles, color="#666") | _xy(steps[:, 1])


class DiagramView:
    """The diagram, with the way that is taken when just the failed components are down."""

    def __init__(self, diagram: Diagram, names: Sequence[str], toggle: Toggle) -> None:
        self._diagram, self._drawing = diagram, Layering.of(diagram)
        drawing, asked = self._drawing, diagram.order_array[diagram.levels[2:]].tolist()
        traces = [_line(style.ORANGE, 9, opacity=0.6) | {"name": "way"}]
        for works, (word, colour) in SINKS.items():
            pairs = zip(drawing.edges, drawing.lines, strict=True)
            lines = _joined([line for edge, line in pairs if edge.works == works])
            traces.append(_line(colour, 1.3, dash="solid" if works else "dot") | _xy(lines))
            ends = drawing.points[[v for v, sink in drawing.sinks.items() if sink == works]]
            named = {"mode": "markers+text", "text": word, "textposition": "bottom center"}
            traces.append(
                _dots(size=9, symbol="square" if works else "x", color=colour)
                | _xy(ends)
                | (named if len(drawing.sinks) <= 2 else {})
            )
        traces.append(
            _dots(size=12, color="white", line={"color": style.INK, "width": 1})
            | _xy(drawing.points[2 : len(diagram)])
            | {"name": "decisions", "hoverinfo": "text"}
            | {"hovertext": [_text(names[component]) for component in asked]}
        )
        rows = {
            "tickvals": [-row for row in range(len(drawing.components))],
            "ticktext": [_text(names[component][:24]) for component in drawing.components],
            "tickfont": {"size": 10},
            "range": [drawing.corners[0, 1] - 0.8, 0.5],
            "automargin": True,
            "zeroline": False,
        }
        self.figure = _Figure(traces, yaxis=rows)

        def clicked(trace: Any, points: Any, state: Any) -> None:
            if points.point_inds:
                toggle(asked[points.point_inds[0]])

        self.figure.data[-1].on_click(clicked)

    def show(self, failed: Collection[int]) -> None:
        diagram, drawing = self._diagram, self._drawing
        line_of = dict(zip((edge[:2] for edge in drawing.edges), drawing.lines, strict=True))
        node, way = diagram.root, []
        while node > TRUE:
            works = diagram.order[diagram.levels[node]] not in failed
            way.append(line_of[node, works])
            node = int((diagram.high if works else diagram.low)[node])
        self.figure.redraw({0: _xy(_joined(way))})


def _joined(lines: Sequence[Points]) -> Points:
    """The lines as one, with a gap after each."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([part for line in lines for part in (line, gap)] or [gap[:0]])


def _xy(points: Points) -> dict[str, Any]:
    x, y = np.ascontiguousarray(points.T, float)
    return {"x": x, "y": y} if len(points) else {"x": [], "y": []}


def _line(colour: str, width: float, dash: str = "solid", opacity: float = 1) -> dict[str, Any]:
    line = {"color": colour, "width": width, "dash": dash}
    return {"mode": "lines", "line": line, "opacity": opacity}


def _dots(**marker: Any) -> dict[str, Any]:
    return {"mode": "markers", "marker": marker}


def _text(name: str) -> str:
    """Plotly reads tags, and mathematics between dollars."""
    return html.escape(name, quote=False).replace("$", "&#36;")
