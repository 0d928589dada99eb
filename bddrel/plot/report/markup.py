"""The pieces of a page. Each escapes the text that it is given."""

import base64
import decimal
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.axes import Axes

from bddrel.plot import style


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def bullets(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column holds names, and the others numbers."""
    head = "".join(f"<th>{escape(title)}</th>" for title in header)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(_cell(cell))}</td>" for cell in row) + "</tr>"
        for row in rows
    )
    return _scrolling(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")


def picture(ax: Axes, caption: str) -> str:
    """As an image and not as inline SVG, so that nothing in it can act on the page."""
    data = base64.b64encode(style.rendered(ax, "svg")).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{_scrolling(image)}<figcaption>{escape(caption)}</figcaption></figure>"


def percent(unreliability: float, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """The reliability, with enough digits to show three of the unreliability.

    >>> percent(0.02152), percent(3e-7), percent(1)
    ('97.85%', '99.9999700%', '0%')
    """
    failing = decimal.Context(3, rounding).create_decimal_from_float(float(unreliability))
    with decimal.localcontext(prec=400):
        digits = max(-failing.adjusted(), 0) if failing else 0
        return f"{100 * (1 - failing):.{digits}f}%"


def _scrolling(markup: str) -> str:
    return f'<div class="wide">{markup}</div>'


def _cell(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
