"""The moment at which a computation with a time limit has to stop."""

import math
import numbers
import time
from decimal import Decimal

from bddrel.errors import InputError


class Deadline:
    """`time_limit` seconds from now; never, if that is None or infinite.

    >>> Deadline(0).passed, Deadline(None).passed, Deadline(None).left
    (True, False, inf)
    """

    def __init__(self, time_limit: float | None = None) -> None:
        seconds = math.inf if time_limit is None else time_limit
        if not (isinstance(seconds, numbers.Real | Decimal) and float(seconds) >= 0):
            raise InputError(f"time_limit is {time_limit!r}. Give a finite number of 0 or more.")
        self.seconds: float = float(seconds)
        self._end: float = time.monotonic() + self.seconds

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._end

    @property
    def left(self) -> float:
        """The seconds that remain, from 0."""
        return max(self._end - time.monotonic(), 0.0)
