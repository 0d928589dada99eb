"""The rows of a sheet or of delimited text, before it is known where the header is."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple, Self

from bddrel.errors import InputError, quoted
from bddrel.io import size_limits
from bddrel.io.records import Cell, Record, Table, as_text
from bddrel.io.tables.spreadsheet_text import unshielded
from bddrel.model.names import made_unique

HEADER_WITHIN = 50  # rows that are not empty

_INVISIBLE = re.compile("[\u200b\u2060\u00ad]")
_RULE = re.compile(r":?[-=]{3,}:?")


class Row(NamedTuple):
    number: int
    cells: list[Cell]  # "" where empty; none of those at the end
    merged: frozenset[int] = frozenset()  # the cells that are one with the cell above

    @property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    def without(self, margin: int) -> "Row":
        """The row without its first cells."""
        return Row(self.number, self.cells[margin:], frozenset(i - margin for i in self.merged))

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        if not isinstance(first, str):
            return False
        if _RULE.fullmatch(first):
            return all(_RULE.fullmatch(text) for text in self.texts)
        return first.startswith("# ") or (len(self.cells) == 1 and first.startswith(("#", "//")))


def tidy(cells: Iterable[Cell]) -> list[Cell]:
    """The cells without stray spaces, and without the empty ones at the end."""
    tidied = [_tidy_text(cell) if isinstance(cell, str) else cell for cell in cells]
    while tidied and tidied[-1] == "":
        tidied.pop()
    return tidied


def _tidy_text(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", text).replace("\u00a0", " ")
    return text.strip()


@dataclass(frozen=True)
class Grid:
    file: str
    rows: list[Row]  # none is empty
    semicolons: bool = False
    shielded: bool = True  # whether text may carry the apostrophe of `spreadsheet_text.shielded`

    @classmethod
    def of(cls, file: str, rows: Iterable[Row], **traits: bool) -> Self:
        """The rows, within the limits, and without empty columns on the left."""
        kept, cells = [], 0
        for row in rows:
            kept.append(row)
            cells += len(row.cells)
            size_limits.check(len(row.cells), size_limits.COLUMNS, "columns", file)
            size_limits.check(cells, size_limits.ITEMS, "cells", file)
        margin = min((_indent(row) for row in kept), default=0)
        return cls(file, [row.without(margin) for row in kept] if margin else kept, **traits)

    def find(self, is_header: Callable[[list[str]], bool]) -> int | None:
        """The index of the header row."""
        top = enumerate(self.rows[:HEADER_WITHIN])
        return next((index for index, row in top if is_header(row.texts)), None)

    def under(self, index: int) -> Table:
        """The table whose header is that row. Where the header comes again, it is skipped."""
        header = self.rows[index]
        texts = [" ".join(self.text(cell).removeprefix("# ").split()) for cell in header.cells]
        while index + 1 < len(self.rows) and (lower := self.rows[index + 1]).merged:
            own = ["" if i in lower.merged else text for i, text in enumerate(lower.texts)]
            texts = [" ".join(filter(None, pair)) for pair in zip_longest(texts, own)]
            index += 1  # the header is several rows high
        titles = made_unique(text or f"column {i}" for i, text in enumerate(texts, 1))
        repeated = header.cells if len(header.cells) > 2 else None  # two names may be a link
        rows = [row for row in self.rows[index + 1 :] if row.cells != repeated]
        return self.table(titles, rows)

    def table(self, titles: Sequence[str], rows: Iterable[Row]) -> Table:
        records, merged = [], {}
        for row in rows:
            if row.is_comment:
                continue
            if len(row.cells) > len(titles):
                raise InputError(
                    f"{self.file}, row {row.number}: the cell {quoted(row.texts[-1][:60])} is "
                    f"beyond the {len(titles)} columns of the header. Name its column, or put "
                    "quotation marks around a value that holds the delimiter."
                )
            cells = zip(titles, map(self.unshielded, row.cells), strict=False)
            records.append(Record(row.number, {title: c for title, c in cells if c != ""}))
            if row.merged:
                merged[row.number] = {titles[index] for index in row.merged}
        return Table(
            self.file, records, titles=tuple(titles), semicolons=self.semicolons, merged=merged
        )

    def unshielded(self, cell: Cell) -> Cell:
        return unshielded(cell) if self.shielded and isinstance(cell, str) else cell

    def text(self, cell: Cell) -> str:
        return as_text(self.unshielded(cell))


def _indent(row: Row) -> int:
    return next(index for index, cell in enumerate(row.cells) if cell != "")
