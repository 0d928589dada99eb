"""Keeps names that begin like a formula as text when a spreadsheet opens our CSV files."""

import csv
import io
import re
from collections.abc import Iterable

_LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def shielded(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would compute it.

    >>> shielded("=1+1"), unshielded(shielded("'=1+1"))
    ("'=1+1", "'=1+1")
    """
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text


def unshielded(text: str) -> str:
    """Undo `shielded`."""
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV. Text is shielded, numbers keep all their digits, and None is empty."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [shielded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return out.getvalue()
