"""The pieces of a page. Each escapes the text that it is given."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from matplotlib.axes import Axes

from bddrel.plot import style


class Row(NamedTuple):
    name: str
    detail: str  # in small print under the name
    figures: Sequence[str]
    mark: int | None = None  # what it marks on the map


def heading(text: str, level: int = 3) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraph(*sentences: str, small: bool = False) -> str:
    text = escape(" ".join(filter(None, sentences)))
    return "" if not text else f'<p class="small">{text}</p>' if small else f"<p>{text}</p>"


def bullets(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def table(header: Sequence[str], rows: Iterable[Row]) -> str:
    """Nothing at all without a row."""
    head = "".join(f'<th scope="col">{escape(title)}</th>' for title in header)
    body = "".join(map(_row, rows))
    return body and f'<div class="wide"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def picture(ax: Axes, caption: str) -> str:
    """As an image and not as inline SVG, so that nothing in it can act on the page."""
    data = base64.b64encode(style.rendered(ax, "svg")).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _row(row: Row) -> str:
    mark = "" if row.mark is None else f' data-mark="{row.mark}"'
    detail = f"<small>{escape(row.detail)}</small>" if row.detail else ""
    figures = "".join(f"<td>{escape(figure)}</td>" for figure in row.figures)
    return f'<tr{mark}><th scope="row">{escape(row.name)}{detail}</th>{figures}</tr>'
