"""The probability and the size in a formula: numbers or symbols, never text."""

from typing import Any

import sympy

from bddrel.errors import InputError
from bddrel.model.chance import Number, is_symbolic, probability, whole


def link_chance(p: Number) -> sympy.Expr:
    """The symbol `p` by default. A float counts as the decimal that it prints as."""
    if p is None:
        return sympy.Symbol("p")
    if is_symbolic(p):
        return p
    value = probability(p, "p")
    if hasattr(value, "shape") and value.shape:
        raise InputError("p is an array. Give one probability, or a sympy symbol.")
    return sympy.Rational(str(value))


def size(n: Any, least: int) -> sympy.Expr:
    """The symbol `n` by default."""
    if n is None:
        return sympy.Symbol("n")
    return n if is_symbolic(n) else sympy.Integer(whole(n, "n", least=least))
