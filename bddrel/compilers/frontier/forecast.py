"""Foresees from a sweep's growth so far that it will not fit, so that it can be refused early."""

import numpy as np
from numpy.typing import NDArray

_FIRST_LOOK = 2_000_000  # states visited
_CAUTION = 0.8  # the growth seen so far is trusted to this power


class Forecast:
    """Learns by what factor the states multiply with each further node on the frontier."""

    def __init__(self, widths: NDArray[np.int64]) -> None:
        self._widths = widths
        self._peaks: dict[int, int] = {}  # the most states seen at each width
        self._visited = 0
        self._next_look = _FIRST_LOOK

    def after(self, index: int, states: int) -> NDArray[np.float64] | None:
        """Note the states after step `index`. Now and then, give a low guess at all later ones."""
        width = int(self._widths[index])
        self._peaks[width] = max(self._peaks.get(width, 0), states)
        self._visited += states
        if self._visited < self._next_look or index + 1 == len(self._widths):
            return None
        self._next_look = int(1.2 * self._visited)
        growth = 1.0
        if len(seen := [w for w in range(width - 4, width) if w in self._peaks]) > 1:
            ratio = self._peaks[seen[-1]] / self._peaks[seen[0]]
            growth = max(ratio, 1) ** (1 / (seen[-1] - seen[0]))
        wider = np.minimum(self._widths[index + 1 :] - width, 100)
        return states * np.where(wider > 0, growth**_CAUTION, max(growth, 4)) ** wider
