"""Prints a command's answer as text, CSV or JSON. Users' names are never read as markup."""

import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from rich.cells import cell_len

from bddrel.cli.groups import option
from bddrel.errors import InputError
from bddrel.io.tables.spreadsheet_text import csv_text
from bddrel.model.chance import whole
from bddrel.runtime.files import write_whole

Row = Mapping[str, Any]
Top = Annotated[int | None, option("--top", "N", "How many rows to give.", "Output")]

pending_notices: list[str] = []

_ROWS_AS_TEXT = 20
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Output:
    as_json: Annotated[bool, option("--json", None, "Print JSON.", "Output")] = False
    as_csv: Annotated[bool, option("--csv", None, "Print CSV.", "Output")] = False
    output: Annotated[Path | None, option("--output", "FILE", "Write there.", "Output", "-o")] = (
        None
    )

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("Give --json or --csv, not both.")

    @property
    def form(self) -> str:
        """One of json, csv and text: as a flag says, else as the output file's name does."""
        suffix = self.output.suffix.lower()[1:] if self.output else ""
        if self.as_json or self.as_csv:
            return "json" if self.as_json else "csv"
        return suffix if suffix in ("json", "csv") else "text"

    def show(self, facts: Row, **tables: Sequence[Row]) -> None:
        """Give the facts and the tables. CSV holds the first table, or else the facts as one row.

        The keys are the JSON keys, which are public.
        """
        if self.form == "json":
            self.emit(json.dumps(_plain({**facts, **tables}), indent=2, allow_nan=False) + "\n")
        elif self.form == "csv":
            rows = next(iter(tables.values()), [facts])
            cells = [[_csv_cell(cell) for cell in row.values()] for row in rows]
            self.emit(csv_text([list(rows[0]), *cells] if rows else []))
        else:
            shown = [[key.replace("_", " "), _text(v)] for key, v in facts.items() if _worth(v)]
            blocks = [_aligned(shown), *(_text_table(rows) for rows in tables.values())]
            self.emit("\n".join(block for block in blocks if block))

    def first(self, table: Any, top: int | None) -> Any:
        """The `top` rows of a DataFrame; by default a screenful as text, and otherwise all."""
        if top is None:
            return table.head(_ROWS_AS_TEXT) if self.form == "text" else table
        return table.head(whole(top, "--top"))

    def emit(self, text: str) -> None:
        if self.output is None:
            flush_notices()
            sys.stdout.write(text)
        else:
            write_whole(self.output, text)


def records(table: Any) -> list[dict[str, Any]]:
    """The rows of a DataFrame, without its index."""
    return table.to_dict("records")


def notice(message: str) -> None:
    """Tell the user something beside the answer, on one line of standard error.

    Notices wait for the answer, so that a command that fails says one thing only.
    """
    pending_notices.append(message)


def flush_notices() -> None:
    while pending_notices:
        print(printable(pending_notices.pop(0)), file=sys.stderr)


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a terminal does not act on them."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _worth(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | tuple | dict) and not value)


def _text_table(rows: Sequence[Row]) -> str:
    header = [[str(key).replace("_", " ") for key in row] for row in rows[:1]]
    return _aligned(header + [[_text(cell, digits=6) for cell in row.values()] for row in rows])


def _aligned(rows: list[list[str]]) -> str:
    """Columns that are never cut or wrapped, however narrow the terminal."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True)]
    return "".join(
        "".join(c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        + "\n"
        for row in rows
    )


def _text(value: Any, digits: int = 12) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if 0.9 < value < 1:  # the digits after the nines are what tells
            digits = min(max(digits, 2 - math.floor(math.log10(1 - value))), 16)
        return f"{value:.{digits}g}"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_text(item, digits)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(_text(item, digits) for item in value)
    return "" if value is None else str(value)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}={item}" for key, item in value.items())
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN: they become "inf" or "-inf", and null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
