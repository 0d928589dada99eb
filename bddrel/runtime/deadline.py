"""The moment at which a computation with a time limit has to stop."""

import math
import numbers
import time
from decimal import Decimal

from bddrel.errors import InputError


class _Clock:
    """It stands still while kernels are compiled, which happens once and cannot be cut short."""

    def __init__(self) -> None:
        self._pauses, self._paused_at, self._lost = 0, 0.0, 0.0

    def now(self) -> float:
        return (self._paused_at if self._pauses else time.monotonic()) - self._lost

    def pause(self) -> None:
        """Pauses may nest."""
        if not self._pauses:
            self._paused_at = time.monotonic()
        self._pauses += 1

    def resume(self) -> None:
        if self._pauses == 1:
            self._lost += time.monotonic() - self._paused_at
        self._pauses = max(self._pauses - 1, 0)


clock = _Clock()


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
        self._end: float = clock.now() + self.seconds

    @property
    def passed(self) -> bool:
        return clock.now() >= self._end

    @property
    def left(self) -> float:
        """The seconds that remain, from 0."""
        return max(self._end - clock.now(), 0.0)
