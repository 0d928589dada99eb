"""Exact polynomials in one variable, folded over a diagram on arrays of residues.

Only additions are needed, so each 62-bit modulus takes one vectorised pass. The Chinese remainder
theorem then gives the integers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.diagram.diagram import TRUE, Diagram
from bddrel.diagram.sets import count, size_bits
from bddrel.runtime import jit
from bddrel.runtime.memory import MemoryLimit
from bddrel.runtime.progress import Progress

Array = NDArray[Any]

_CELLS_PER_CALL = 100_000_000  # then Python gets a turn


def probability_coefficients(diagram: Diagram) -> list[int]:
    """The probability of TRUE where every component works with p, from the constant term up."""
    depth = len(diagram.order)
    return _exactly(diagram, depth, 3**depth, mixes=True)


def size_counts(family: Diagram) -> list[int]:
    """How many sets of a zero-suppressed diagram have size 0, 1, 2, ..."""
    largest = max(size_bits(family)[family.root].bit_length() - 1, 0)
    return _exactly(family, largest, count(family), mixes=False)


def _exactly(diagram: Diagram, degree: int, bound: int, *, mixes: bool) -> list[int]:
    """A node's polynomial is low + x * high, or if it `mixes`, (1 - x) * low + x * high."""
    moduli = _coprime_moduli(2 * bound + 1)
    jit.expect(len(diagram) * (degree / 2 + 5) * len(moduli))
    rows = _rows(diagram.low, diagram.high)
    height = int(rows.max()) + 1
    MemoryLimit().require(8 * height * (degree + 1), "The polynomial", "")
    table, lengths = np.empty((height, degree + 1), np.int64), np.empty(height, np.int64)
    batch = max(_CELLS_PER_CALL // (degree + 1), 1)
    product = math.prod(moduli)
    total = np.zeros(degree + 1, object)
    with Progress("Counting", len(moduli) * len(diagram)) as progress:
        for modulus in moduli:
            table[TRUE, 0], lengths[:2] = 1, (0, 1)
            for start in range(2, len(diagram), batch):
                stop = min(start + batch, len(diagram))
                _fold(diagram.low, diagram.high, rows, start, stop, table, lengths, modulus, mixes)
                progress.advance(stop - start)
            row, others = rows[diagram.root], product // modulus
            residues = table[row, : lengths[row]].astype(object)
            total[: len(residues)] += residues * (others * pow(others, -1, modulus))
    return [(value + bound) % product - bound for value in total]


def _coprime_moduli(least_product: int) -> list[int]:
    moduli: list[int] = []
    product, candidate = 1, 2**62 - 1
    while product < least_product or not moduli:
        if math.gcd(candidate, product) == 1:
            moduli.append(candidate)
            product *= candidate
        candidate -= 2
    return moduli


@jit.kernel
def _rows(low: Array, high: Array) -> Array:
    """A row of the table for each node. A row is used again once its last parent is done."""
    last_parent = np.zeros(len(low), np.int32)
    for node in range(2, len(low)):
        last_parent[low[node]] = last_parent[high[node]] = node
    rows, free = np.arange(len(low)), np.empty(len(low), np.int64)
    spare, height = 0, 2
    for node in range(2, len(low)):
        if spare:
            spare -= 1
            rows[node] = free[spare]
        else:
            rows[node], height = height, height + 1
        for child in (low[node], high[node]):
            if child > TRUE and last_parent[child] == node:
                free[spare], last_parent[child] = rows[child], 0
                spare += 1
    return rows


@jit.kernel
def _fold(
    low: Array,
    high: Array,
    rows: Array,
    start: int,
    stop: int,
    table: Array,
    lengths: Array,
    modulus: int,
    mixes: bool,
) -> None:
    for node in range(start, stop):
        row, low_row, high_row = rows[node], rows[low[node]], rows[high[node]]
        lows, highs = lengths[low_row], lengths[high_row]
        lengths[row] = max(lows + int(mixes and lows > 0), highs + int(highs > 0))
        own, shifted, from_low, from_high = (
            table[row],
            table[row, 1:],
            table[low_row],
            table[high_row],
        )
        for k in range(lows):
            own[k] = from_low[k]
        for k in range(lows, lengths[row]):
            own[k] = 0
        for k in range(highs):
            value = shifted[k] + from_high[k] - modulus
            shifted[k] = value + (value >> 63 & modulus)
        for k in range(lows if mixes else 0):
            value = shifted[k] - from_low[k]
            shifted[k] = value + (value >> 63 & modulus)
