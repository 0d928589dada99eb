"""Short HTML tables, for how results show in a notebook. Users' text stays text."""

import html
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence

_MOST_ROWS = 10
_MOST_ITEMS = 8  # of a list in one cell
_MOST_CHARACTERS = 200


def html_facts(title: str, facts: Mapping[str, object]) -> str:
    """A table with a row for each name and its value. A value of None is left out.

    >>> "<th>name</th><td>&lt;b&gt;</td>" in html_facts("Plan", {"name": "<b>"})
    True
    """
    rows = (
        f"<tr>{_cell('th', name)}{_cell('td', value)}</tr>"
        for name, value in facts.items()
        if value is not None
    )
    return f"<table>{_caption(title)}{''.join(rows)}</table>"


def html_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    total: int | None = None,
    most: int = _MOST_ROWS,
) -> str:
    """The first `most` rows under a header, and how many more there are.

    With `total`, the number of all rows, the rest are not even made.

    >>> "and 90 more" in html_table("Squares", ["n", "square"], [(n, n * n) for n in range(100)])
    True
    """
    rest = iter(rows)
    shown = list(itertools.islice(rest, most))
    more = sum(1 for _ in rest) if total is None else total - len(shown)
    lines = ["".join(_cell("th", name) for name in header)]
    lines += ["".join(_cell("td", value) for value in row) for row in shown]
    if more > 0:
        lines.append(f'<td colspan="{len(header)}">and {more:,} more</td>')
    return f"<table>{_caption(title)}{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _caption(title: str) -> str:
    return f'<caption style="white-space: nowrap">{_escaped(title)}</caption>' if title else ""


def _cell(tag: str, value: object) -> str:
    return f"<{tag}>{_escaped(_text(value))}</{tag}>"


def _escaped(text: str) -> str:
    """MathJax would typeset what stands between dollars or after a backslash, within one node."""
    if len(text) > _MOST_CHARACTERS:
        text = text[: _MOST_CHARACTERS - 1] + "…"
    plain = html.escape(text)
    if "$" in text or "\\" in text:
        return f'<span class="tex2jax_ignore mathjax_ignore">{plain}</span>'
    return plain


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, float):
        nines = -math.floor(math.log10(1 - value)) - 1 if 0.9 < value < 1 else 0
        return f"{value:.{min(6 + nines, 16)}g}"  # the digits after the nines are what tells
    if isinstance(value, Mapping):
        return _some([f"{key}: {_text(item)}" for key, item in value.items()])
    if isinstance(value, list | tuple):
        return _some([_text(item) if isinstance(item, float) else str(item) for item in value])
    if isinstance(value, set | frozenset):
        return _some(sorted(map(str, value)))
    return "" if value is None else str(value)


def _some(texts: list[str]) -> str:
    more = f" and {len(texts) - _MOST_ITEMS:,} more" if len(texts) > _MOST_ITEMS else ""
    return ", ".join(texts[:_MOST_ITEMS]) + more
