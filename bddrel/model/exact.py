"""Numbers on their way into a formula, where floats would cancel. They go in as fractions."""

from fractions import Fraction
from typing import Any

_SHORT = 12  # significant digits: a decimal that somebody typed
_SMALL_DENOMINATOR = 10**7


def as_fraction(number: Any) -> Fraction:
    """A float stands for the decimal that it prints as, or else for a simple fraction.

    >>> as_fraction(0.99), as_fraction(1 / 3000)
    (Fraction(99, 100), Fraction(1, 3000))
    """
    if not isinstance(number, float):
        return Fraction(number)
    simple = Fraction(number).limit_denominator(_SMALL_DENOMINATOR)
    typed = float(f"{number:.{_SHORT}g}") == number
    return simple if float(simple) == number and not typed else Fraction(repr(float(number)))


def as_formula(value: Any) -> Any:
    """A number or a formula, as a sympy expression without floats."""
    import sympy

    if isinstance(value, sympy.Basic):
        return value.xreplace({x: as_formula(float(x)) for x in value.atoms(sympy.Float)})
    return sympy.Rational(*as_fraction(value).as_integer_ratio())


def exact_chance(p: Any, q: Any) -> Fraction:
    """The chance of working, from the one of two numbers that was given and not derived.

    >>> exact_chance(1 - 0.7, 0.7), 1 - exact_chance(1.0, 1e-20) == Fraction(1, 10**20)
    (Fraction(3, 10), True)
    """
    given = [as_fraction(p)] * bool(1 - p == q) + [1 - as_fraction(q)] * bool(1 - q == p)
    smaller = as_fraction(p) if p < q else 1 - as_fraction(q)
    return min(given, key=lambda fraction: fraction.denominator, default=smaller)
