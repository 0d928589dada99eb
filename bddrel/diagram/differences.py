"""Differences between the probabilities of nodes, found without cancellation.

Two nodes' probabilities may agree in thirty digits. Their difference is still the probability of
the outcomes in which they disagree, and that is a sum of positive terms: follow both nodes down
together, until their difference is plain.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.diagram.diagram import FALSE, TRUE, Diagram, Ids
from bddrel.diagram.evaluate import node_values
from bddrel.runtime.memory import MemoryLimit

Array = NDArray[Any]

_PLAIN = 1e-6  # a sum this large beside its terms keeps about nine digits
_BYTES_PER_GROUP = 64


def signed_sums(diagram: Diagram, p: Array, q: Array, groups: Ids, signs: Sequence[int]) -> Array:
    """For each column of `groups`, the sum of its nodes' chances of working, times `signs`.

    The signs come in pairs of +1 and -1.
    """
    walk = _Walk(diagram, p, q, np.array(signs, float))
    results = walk.enter(groups)
    limit, held, expanded = MemoryLimit(), 0, []
    for level, component in enumerate(diagram.order):
        if arrivals := walk.waiting.pop(level, None):
            nodes, numbers = _distinct(np.concatenate([nodes for nodes, _, _ in arrivals], axis=1))
            held += len(numbers)
            limit.require(_BYTES_PER_GROUP * held, "Full precision for these differences", "")
            here = diagram.levels[nodes] == level
            low = walk.enter(np.where(here, diagram.low[nodes], nodes))
            high = walk.enter(np.where(here, diagram.high[nodes], nodes))
            expanded.append((component, low, high, numbers, [arrival[1:] for arrival in arrivals]))
    for component, low, high, numbers, askers in reversed(expanded):
        answers = (p[component] * high + q[component] * low)[numbers]
        for values, places in askers:
            values[places], answers = answers[: len(places)], answers[len(places) :]
    return results


class _Walk:
    def __init__(self, diagram: Diagram, p: Array, q: Array, signs: Array) -> None:
        self._levels, self._signs = diagram.levels, signs
        self._works, self._fails = (node_values(diagram, p, q, sink) for sink in (TRUE, FALSE))
        # By level: groups whose top node is there, and the places that await their sums.
        self.waiting: dict[int, list[tuple[Ids, Array, Array]]] = {}

    def enter(self, groups: Ids) -> Array:
        """The groups' sums. Those that would cancel are filled in later."""
        works, fails = self._works[groups], self._fails[groups]
        terms = np.where(works.sum(axis=0) < fails.sum(axis=0), works, -fails)
        terms *= np.repeat(groups[::2] != groups[1::2], 2, axis=0)  # equal nodes cancel exactly
        sums = self._signs @ terms
        tops = self._levels[groups].min(axis=0)
        cancels = np.abs(sums) < _PLAIN * np.abs(terms).sum(axis=0)
        doubtful = np.flatnonzero(cancels & (tops < self._levels[FALSE]))
        doubtful = doubtful[np.argsort(tops[doubtful], kind="stable")]
        levels, starts = np.unique(tops[doubtful], return_index=True)
        for level, places in zip(levels.tolist(), np.split(doubtful, starts[1:]), strict=False):
            self.waiting.setdefault(level, []).append((groups[:, places], sums, places))
        return sums


def _distinct(groups: Ids) -> tuple[Ids, Array]:
    """The distinct columns, and each column's place among them."""
    numbers = groups[0].astype(np.int64)
    for row in groups[1:]:
        _, firsts, numbers = np.unique(numbers << 32 | row, return_index=True, return_inverse=True)
    return groups[:, firsts], numbers
