"""Predicts how many states a sweep in a given link order will visit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bddrel.model.network import Network

Indices = NDArray[np.int64]

MOST_MARKS = 8  # further terminals are not expected to add states
_STEEP_UP_TO = 24  # wider levels cannot be held, so their scores need only keep their rank


class CostModel:
    """Scores link orders for one network. The figures are fitted to near-planar networks."""

    def __init__(self, network: Network) -> None:
        self.size = network.size
        self.ends = np.array([link[:2] for link in network.links], np.int64).reshape(-1, 2)
        self.marked = np.zeros(network.size, np.int64)  # terminals, unless every node is one
        if len(network.terminals) < network.size:
            self.marked[list(network.terminals)] = 1
        self.states = _states_table(network.size, 6.0 if network.directed else 3.0)

    def __call__(self, order: Sequence[int] | Indices) -> float:
        ends = self.ends[order].ravel()
        steps = np.arange(len(ends)) // 2
        first, last = np.full(self.size, len(order)), np.full(self.size, len(order))
        first[ends[::-1]], last[ends] = steps[::-1], steps
        bins = len(order) + 1
        widths = np.cumsum(np.bincount(first, minlength=bins) - np.bincount(last, minlength=bins))
        marks = np.cumsum(np.bincount(first[self.marked > 0], minlength=bins))
        return float(self.states[widths[:-1], np.minimum(marks[:-1], MOST_MARKS)].sum())


def _states_table(size: int, growth: float) -> NDArray[np.float64]:
    """The states of a level, by its width and by the number of terminals met so far."""
    width = np.arange(size + 2.0)[:, None]
    steep = np.minimum(width, _STEEP_UP_TO)
    plain = 1 + 0.25 * growth**steep * np.maximum(width / _STEEP_UP_TO, 1) ** 16
    return plain * np.minimum((1 + 0.17 * steep) ** np.arange(MOST_MARKS + 1), 1.4**steep)
