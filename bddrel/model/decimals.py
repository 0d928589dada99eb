"""Long decimals: slow, but a difference of them keeps its digits wherever floats would cancel."""

import decimal
from contextlib import AbstractContextManager

import numpy as np

from bddrel.runtime.arrays import Array

_DIGITS = 400  # an error in the last of these is far below the smallest float


def long_decimals() -> AbstractContextManager[decimal.Context]:
    """A context in which Decimals are long, whatever the caller's own settings are."""
    return decimal.localcontext(decimal.Context(prec=_DIGITS, traps=[decimal.InvalidOperation]))


def as_decimals(p: Array, q: Array) -> Array:
    """The chances of working, each from the smaller of its p and q, which has all the digits."""
    smaller = np.array([decimal.Decimal(value) for value in np.minimum(p, q)])
    return np.where(p < q, smaller, 1 - smaller)
