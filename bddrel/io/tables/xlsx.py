"""Excel workbooks, through openpyxl. Formulas give the values that were saved with them."""

import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from bddrel.errors import InputError, quoted
from bddrel.io import limits
from bddrel.io.columns.numerals import EXACT
from bddrel.io.records import Cell
from bddrel.io.tables.raw_rows import Grid, Row, tidy

_FORMULA = re.compile(rb"<(\w{1,20}:)?f[ >/]")


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_sheets(content: bytes, file: str) -> dict[str, Grid]:
    """The sheets that are not empty, by name."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"Reading {file} needs openpyxl: pip install openpyxl") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
                for values in ((True, False) if _has_formulas(content, file) else (True,))
            ]
            spent = itertools.count()
            grids = {}
            for sheets in zip(*(book.worksheets for book in books), strict=True):
                place = f"{file}, sheet {quoted(sheets[0].title)}"
                grids[sheets[0].title] = Grid.of(place, _rows(sheets, place, spent), shielded=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own checks through
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(
            f"{file} is not a sound xlsx workbook ({cause}). Save it as CSV."
        ) from None
    if not any(grid.rows for grid in grids.values()):
        raise InputError(f"{file} is empty.")
    return {name: grid for name, grid in grids.items() if grid.rows}


def _has_formulas(content: bytes, file: str) -> bool:
    """Also checks the unpacked size, past which zipfile inflates nothing."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        limits.check(-(-size >> 20), limits.BYTES >> 20, "MB when unpacked", file)
        sheets = (part for part in parts if part.filename.endswith(".xml"))
        return any(_FORMULA.search(archive.open(part).read(part.file_size)) for part in sheets)


def _rows(sheets: tuple[Any, ...], place: str, spent: Iterator[int]) -> Iterator[Row]:
    """`sheets` are the sheet with values and, if the workbook has any, that with formulas."""
    for sheet in sheets:
        sheet.reset_dimensions()  # the size that a sheet states is often wrong
    for number, (cells, *formulas) in enumerate(zip(*sheets, strict=True), 1):
        limits.check(number, 1 << 20, "rows", place)
        for cell, formula in zip(cells, formulas[0] if formulas else cells, strict=True):
            limits.check(next(spent), limits.ITEMS, "cells", place)
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                raise InputError(
                    f"{place}, cell {formula.coordinate}: the formula has no saved value. "
                    "Open the workbook in a spreadsheet and save it again."
                )
        if row := tidy(map(_cell, cells)):
            yield Row(number, row)


def _cell(cell: Any) -> Cell:
    """The value as the sheet shows it, but with all its digits."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else unicodedata.normalize("NFC", str(value))
    number = Decimal(repr(value).removesuffix(".0"))
    shown = cell.number_format or ""
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return f"{number.scaleb(2, EXACT):f}%"
    if re.fullmatch("00+", shown) and isinstance(value, int):
        return f"{value:0{len(shown)}}"
    return number
