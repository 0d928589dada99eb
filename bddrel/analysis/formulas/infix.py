"""Writes a polynomial with infix operators.

sympy's code printers sort every sum and product first, and take minutes on a formula of ten
thousand terms.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy


class Syntax(NamedTuple):
    times: str
    power: str  # a format, for the base and the exponent
    fraction: str | None  # a format for an exact fraction; None to write a float


def infix_sum(
    terms: Iterable[sympy.Expr], symbols: Mapping[sympy.Expr, str], syntax: Syntax
) -> str:
    """The terms by rising power, which in a reliability polynomial is the usual way."""
    text = ""
    for term in sorted(terms, key=_power):
        number, factors = term.as_coeff_mul(rational=False)
        parts = [_factor(factor, symbols, syntax) for factor in factors]
        if abs(number) != 1 or not parts:
            parts.insert(0, _number(abs(number), syntax))
        sign = (" - " if text else "-") if number < 0 else " + " if text else ""
        text += sign + syntax.times.join(parts)
    return text


def _factor(factor: sympy.Expr, symbols: Mapping[sympy.Expr, str], syntax: Syntax) -> str:
    if factor.is_Symbol:
        return symbols[factor]
    if factor.is_Pow:
        return syntax.power.format(_factor(factor.base, symbols, syntax), factor.exp)
    return f"({infix_sum(sympy.Add.make_args(factor), symbols, syntax)})"


def _number(number: sympy.Number, syntax: Syntax) -> str:
    if number.is_Integer:
        return str(number)
    if number.is_Rational and syntax.fraction:
        return syntax.fraction.format(number.p, number.q)
    return repr(float(number))


def _power(term: sympy.Expr) -> int:
    factors = sympy.Mul.make_args(term)
    return sum(int(f.exp) if f.is_Pow else 1 for f in factors if not f.is_Number)
