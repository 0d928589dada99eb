"""Reads a table's cells by role, with errors that name the file, row and cell."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from bddrel.errors import InputError, listed, quoted
from bddrel.io.columns import roles
from bddrel.io.columns.headers import squeezed
from bddrel.io.columns.numerals import EXACT, NotANumber, Numerals, is_code, is_no_value
from bddrel.io.records import Cell, Record, Table, as_text, as_value

_NUMERIC = roles.FORMS + roles.DETAILS + roles.MEASURES
_RATIO = re.compile(r"\d{1,200}/[1-9]\d{0,200}", re.ASCII)
_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "ja", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "-", "nein", "falsch", "non", "faux"}
_BOTH = {"both", "bothways", "twoway", "bidirectional", "undirected"}
_FORWARD = {"forward", "oneway", "unidirectional", "directed"}


class Fields:
    """A table, and the role of each of its columns."""

    def __init__(
        self, table: Table, kind: roles.Kind, choices: roles.Choices, decimal: str | None = None
    ) -> None:
        self.table, self.kind = table, kind
        self.columns = roles.assign(table, kind, choices)
        self._role_of = {column.header: role for role, column in self.columns.items()}
        self._numerals = Numerals(self._numeric_cells, decimal, table.semicolons)
        taken = {*self._role_of, *(["id"] if table.typed and kind == "node" else [])}
        self._spare = {h: roles.spare_name(h, kind) for h in table.filled if h not in taken}
        self._textual = self._text_columns()
        self._left_out: list[InputError] = []

    def cell(self, record: Record, role: str) -> Cell:
        return record.cells.get(self.columns[role].header) if role in self.columns else None

    def text(self, record: Record, role: str) -> str:
        return as_text(self.cell(record, role))

    def has(self, record: Record, role: str) -> bool:
        return not is_no_value(self.cell(record, role))

    def number(self, record: Record, role: str) -> float:
        """The value in hours, in failures an hour or in km."""
        size = self.columns[role].unit.size
        number = self._decimal(record, role)
        return float(EXACT.divide(EXACT.multiply(number, size.numerator), size.denominator))

    def measure(self, record: Record, role: str) -> int | float | None:
        """A length, capacity or coordinate as it is written. A bad one is noted and left out."""
        try:
            return as_value(self._decimal(record, role)) if self.has(record, role) else None
        except InputError as error:
            if self.columns[role].sure and role != "length":
                raise
            self._left_out.append(error)
            return None

    def probability(self, record: Record, role: str) -> Decimal | Fraction:
        cell, column = self.cell(record, role), self.columns[role]
        signed = isinstance(cell, str) and cell.endswith("%")
        ratio = isinstance(cell, str) and _RATIO.fullmatch(cell)
        value = Fraction(cell) if ratio else self._decimal(record, role, small=True)
        percent = signed or column.unit.name == "percent"
        if percent and not signed and isinstance(value, Decimal):
            value = value.scaleb(-2, EXACT)
        if 0 <= value <= 1:
            return value
        mend = f"If the column is no probability, leave it out ({self.without(role)})."
        if 1 < value <= 100 and not percent:
            named = quoted(f"{role if column.header.isdigit() else column.header} %")
            mend = f"If the column is in percent, write {cell}% or name it {named}. {mend}"
        limit = "below 0" if value < 0 else "above 100%" if percent else "above 1"
        raise self.error(record, role, f", {limit}. {mend}")

    def is_two_way(self, record: Record) -> bool | None:
        """None where the table does not say. An empty cell is a no to its header."""
        role = next((role for role in roles.WAYS if role in self.columns), None)
        if role is None or (self.table.typed and self.cell(record, role) is None):
            return None
        word = squeezed(self.text(record, role))
        if word in _BOTH or word in _FORWARD:
            return word in _BOTH
        if role == "direction":
            mend = f'. Write "both" or "forward", or leave the column out ({self.without(role)}).'
            raise self.error(record, role, mend)
        return self.is_yes(record, role) == (role == "two_way")

    def is_yes(self, record: Record, role: str) -> bool:
        word = self.text(record, role).casefold()
        if word and word not in _YES and word not in _NO:
            mend = f'. Write "yes" or "no", or leave the column out ({self.without(role)}).'
            raise self.error(record, role, mend)
        return word in _YES

    def names(self, record: Record, role: str) -> list[str]:
        """The names in a cell, which are split at ";", "," and "|" unless they are a JSON list."""
        cell = self.cell(record, role)
        if isinstance(cell, str) and cell.startswith('["') and cell.count("[") < 100:
            try:
                cell = json.loads(cell)
            except ValueError:
                raise self.error(record, role, ", not a list of names.") from None
        if not isinstance(cell, list):
            cell = re.split("[;,|\n]", as_text(cell)) if self.has(record, role) else []
        return list(dict.fromkeys(filter(None, map(as_text, cell))))

    def spare(self, record: Record) -> dict[str, Any]:
        """The cells that have no role, as attributes."""
        return {
            self._spare[header]: as_value(
                cell if header in self._textual else self._numerals.read(cell)
            )
            for header, cell in record.cells.items()
            if header in self._spare and not isinstance(cell, list)
        }

    def error(self, record: Record, role: str, problem: str) -> InputError:
        return self.table.cell_error(record, self.columns[role].header, problem)

    def without(self, role: str) -> str:
        """How to say that no column has this role."""
        name = roles.option_name(self.kind, role)
        return f'columns={{"{name}": None}}, --column {name}='

    def notes(self) -> list[str]:
        """Which columns were used, and what was left out."""
        notes = []
        if self.columns and (not self.table.typed or self._may_surprise()):
            used = ", ".join(
                f"{role} = {quoted(header)}" + (f" ({unit.name})" if unit.name else "")
                for role, (header, unit, _) in self.columns.items()
            )
            unused = f"; not used: {listed(self._spare)}" if self._spare else ""
            notes.append(f"{self.table.file}, {self.kind}s: {used}{unused}.")
        if self._left_out:
            notes.append(f"{self._left_out[0]} Left out such cells: {len(self._left_out):,}.")
        return notes

    def _may_surprise(self) -> bool:
        """Whether a graph file has attributes that bear on the result, or look as if they might."""
        return not self.columns.keys().isdisjoint((*roles.FORMS, *roles.WAYS, "risks")) or any(
            isinstance(cell, Decimal) and 0 < cell < 1
            for record in self.table.records
            for header, cell in record.cells.items()
            if header in self._spare
        )

    def _decimal(self, record: Record, role: str, small: bool = False) -> Decimal:
        try:
            return self._numerals.read(self.cell(record, role), small=small)
        except NotANumber as problem:
            mend = f" Mend it, or leave the column out ({self.without(role)})."
            unsure = type(problem) is NotANumber and role in roles.FORMS
            raise self.error(record, role, f"{problem}{mend if unsure else ''}") from None

    def _numeric_cells(self) -> Iterator[Cell]:
        for record in self.table.records:
            for header, cell in record.cells.items():
                if self._role_of.get(header) in _NUMERIC:
                    yield cell

    def _text_columns(self) -> set[str]:
        """The columns without a role whose cells stay as they are: all but those of numbers."""
        if self.table.typed:
            return set(self._spare)
        textual: set[str] = set()
        for record in self.table.records if self._spare else ():
            for header in (record.cells.keys() & self._spare.keys()) - textual:
                try:
                    self._numerals.read(record.cells[header])
                except NotANumber:
                    textual.add(header)
                if is_code(record.cells[header]):
                    textual.add(header)
        return textual
