"""Predicts how many states a sweep in a given link order will visit."""

import numpy as np
from numpy.typing import NDArray

from bddrel.graph.schedule import Schedule
from bddrel.model.network import Network

Indices = NDArray[np.int64]

MOST_MARKS = 8  # further terminals are not expected to add states
_STEEP_UP_TO = 24  # wider levels cannot be held, so their scores need only keep their rank


class CostModel:
    """Scores link orders for one network. The figures are fitted to near-planar networks."""

    def __init__(self, network: Network) -> None:
        self.size = network.size
        self.ends = np.ascontiguousarray(
            np.array([*zip(*network.links, strict=True)][:2], np.int64).reshape(2, -1).T
        )
        self.marked = np.zeros(network.size, np.int64)  # terminals, unless every node is one
        if len(network.terminals) < network.size:
            self.marked[list(network.terminals)] = 1
        self.growth = 6.0 if network.directed else 3.5  # for each further node on the frontier
        self.states = _states_table(network.size, self.growth)

    def both_ways(self, order: Indices) -> tuple[float, float]:
        """The states in this order and in its reverse, which meets the terminals at other times."""
        first, last = self.stays(order)
        widths, marked, bins = self.widths(first, last), self.marked > 0, len(order) + 1
        met = np.cumsum(np.bincount(first[marked], minlength=bins))[:-1]
        to_meet = marked.sum() - np.cumsum(np.bincount(last[marked], minlength=bins))[:-1]
        forward, back = self.states[widths, np.minimum([met, to_meet], MOST_MARKS)].sum(axis=1)
        return float(forward), float(back)

    def stays(self, order: Indices) -> tuple[Indices, Indices]:
        """The place in the order of each node's first and last link."""
        ends = self.ends[order].ravel()
        places = np.arange(len(ends)) >> 1
        first, last = np.full(self.size, len(order)), np.full(self.size, len(order))
        first[ends[::-1]], last[ends] = places[::-1], places
        return first, last

    def widths(self, first: Indices, last: Indices) -> Indices:
        """The size of the frontier after each link."""
        bins = len(self.ends) + 1
        return np.cumsum(np.bincount(first, minlength=bins) - np.bincount(last, minlength=bins))[
            :-1
        ]


def predicted_levels(schedule: Schedule) -> NDArray[np.float64]:
    """The states after each step, without the cap that keeps the scores of wide orders in range."""
    model, widths = CostModel(schedule.network), schedule.widths
    firsts = [schedule.first[node] for node in np.flatnonzero(model.marked).tolist()]
    marks = np.minimum(np.cumsum(np.bincount(firsts, minlength=len(widths))), MOST_MARKS)
    steep = np.minimum(widths, _STEEP_UP_TO)
    return model.states[steep, marks] * model.growth ** np.minimum(widths - steep, 300)


def _states_table(size: int, growth: float) -> NDArray[np.float64]:
    """The states of a level, by its width and by the number of terminals met so far."""
    width = np.arange(size + 2.0)[:, None]
    steep = np.minimum(width, _STEEP_UP_TO)
    plain = 1 + 0.06 * growth**steep * np.maximum(width / _STEEP_UP_TO, 1) ** 16
    return plain * np.minimum((1 + 0.17 * steep) ** np.arange(MOST_MARKS + 1), 1.4**steep)
