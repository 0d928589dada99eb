"""Operations on all the fields of a 64-bit word at once."""

from typing import Any

import numpy as np

from bddrel.runtime import jit

Word = Any  # np.uint64; numba turns a mix of signed and unsigned integers into floats

ZERO, ONE = np.uint64(0), np.uint64(1)


@jit.helper
def tops_of_equal(word: Word, pattern: Word, tops: Word, rests: Word) -> Word:
    """The top bit of each field in which `word` and `pattern` agree.

    `tops` has the top bit of each field to look at, and `rests` all the lower bits. Adding `rests`
    to a field's lower bits carries into its top bit unless they are all zero, and never further.
    """
    different = word ^ pattern
    return ~((different & rests) + rests | different) & tops


@jit.helper
def whole_fields(tops: Word, bits: Word) -> Word:
    """Spread each top bit over its field: 10000 less 00001 is 01111, for a field of four bits."""
    return (tops << ONE) - (tops >> bits - ONE)
