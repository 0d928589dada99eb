"""Parses JSON within the limits, with numbers that keep all their digits."""

import json
import re
import unicodedata
from typing import Any

import numpy as np

from bddrel.errors import InputError
from bddrel.io import size_limits
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.graph_listing import is_filled
from bddrel.io.records import Cell

SIGN = re.compile(r'\A\s*(//.*\n\s*)?(\[\s*)?\{\s*["}]')

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def parse(text: str, file: str) -> Any:
    """The JSON value, with numbers as Decimals."""
    size_limits.check(text.count(","), size_limits.ITEMS, "values", file)
    for key, what in (('"target"', "links"), ('"geometry"', "features")):
        size_limits.check(text.count(key), size_limits.ROWS, what, file)
    if text.count("[") + text.count("{") > size_limits.DEPTH:
        size_limits.check(_depth(text), size_limits.DEPTH, "levels of nesting", file)
    try:
        return json.loads(
            text, parse_float=number_or_text, parse_int=number_or_text, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: this is not JSON ({error.msg}).") from None


def cells_of(item: dict[str, Any]) -> dict[str, Cell]:
    """The plain values of an object."""
    return {key.strip(): cell for key, value in item.items() if is_filled(cell := _cell(value))}


def _cell(value: Any) -> Cell:
    if isinstance(value, list):
        return [_cell(item) for item in value]
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    return number_or_text(repr(value)) if type(value) in (int, float) else value


def _depth(text: str) -> int:
    brackets = re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text)).encode()
    opens = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{"))
    return int(np.where(opens, np.int8(1), np.int8(-1)).cumsum(dtype=np.int32).max(initial=0))
