"""Puts the places of a cycle's terminals in order, where some are formulas."""

import itertools
from collections.abc import Sequence
from typing import Any

import sympy

from bddrel.errors import InputError

_MOST_UNORDERED = 5


def in_order(given: Sequence[Any], length: sympy.Expr) -> list[sympy.Expr]:
    """From the lowest, for all values of the symbols that put each place on the cycle.

    Where the order depends on those values, the places come as minima and maxima.

    >>> n, k = sympy.symbols("n k")
    >>> in_order([n - 1, 3, 0], n), in_order([k, 3], n)
    ([0, 3, n - 1], [Min(3, k), Max(3, k)])
    """
    places = [sympy.S.Zero if place == length else sympy.expand(place) for place in given]
    for place in places:
        if _follows(place - length, [length - 2]) or _follows(-1 - place, [length - 2]):
            raise InputError(f"A terminal is {place}. The nodes run from 0 to {length - 1}.")
    known = [length - 2, *places, *(length - 1 - place for place in places)]
    ordered: list[sympy.Expr] = []
    for place in places:
        at = sum(_follows(place - other, known) for other in ordered)
        ordered.insert(at, place)
    if all(_follows(b - a, known) for a, b in itertools.pairwise(ordered)):
        return ordered
    if len(places) > _MOST_UNORDERED:
        raise InputError(
            f"The order of the terminals depends on the symbols, and that takes at most "
            f"{_MOST_UNORDERED} of them. Give numbers, or write them all in one symbol."
        )
    return [
        sympy.Min(*(sympy.Max(*some) for some in itertools.combinations(places, count)))
        for count in range(1, len(places) + 1)
    ]


def _follows(whole: sympy.Expr, known: Sequence[sympy.Expr]) -> bool:
    """Whether this whole number is at least 0, as one of the `known` ones being so shows."""
    if whole.is_nonnegative or whole.is_number:
        return bool(whole.is_nonnegative)
    constant, varying = sympy.expand(whole).as_coeff_Add()
    for other in known:
        offset, part = sympy.expand(other).as_coeff_Add()
        ratio = sympy.cancel(varying / part) if part else sympy.S.Zero
        if ratio.is_Rational and ratio > 0 and constant - ratio * offset > -1:
            return True
    return False
