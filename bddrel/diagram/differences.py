"""Differences between the probabilities of nodes, found without cancellation.

Two nodes' probabilities may agree in thirty digits. Their difference is still the probability of
the outcomes in which they disagree, and that is a sum of positive terms: follow both nodes down
together, until their difference is plain.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.diagram.diagram import FALSE, TRUE, Diagram, Ids
from bddrel.diagram.evaluate import node_values
from bddrel.runtime.memory import MemoryLimit

Array = NDArray[Any]

_BYTES_PER_PAIR = 64


def differences(diagram: Diagram, p: Array, q: Array, a: Ids, b: Ids, plain: float) -> Array:
    """For each pair of nodes, the chance that `a` works less the chance that `b` does.

    A difference is plain once it is at least the share `plain` of its terms.
    """
    walk = _Walk(diagram, p, q, plain)
    results = walk.enter(a, b)
    limit, held, expanded = MemoryLimit(), 0, []
    for level, component in enumerate(diagram.order):
        if arrivals := walk.waiting.pop(level, None):
            keys = np.concatenate([keys for keys, _, _ in arrivals])
            keys, numbers = np.unique(keys, return_inverse=True)
            held += len(numbers)
            limit.require(_BYTES_PER_PAIR * held, "Full precision for these importances", "")
            nodes = np.stack([keys >> 32, keys]).astype(np.int32)
            here = diagram.levels[nodes] == level
            low = walk.enter(*np.where(here, diagram.low[nodes], nodes))
            high = walk.enter(*np.where(here, diagram.high[nodes], nodes))
            expanded.append((component, low, high, numbers, [arrival[1:] for arrival in arrivals]))
    for component, low, high, numbers, askers in reversed(expanded):
        answers = (p[component] * high + q[component] * low)[numbers]
        for values, places in askers:
            values[places], answers = answers[: len(places)], answers[len(places) :]
    return results


class _Walk:
    def __init__(self, diagram: Diagram, p: Array, q: Array, plain: float) -> None:
        self._levels, self._plain = diagram.levels, plain
        self._works, self._fails = (node_values(diagram, p, q, sink) for sink in (TRUE, FALSE))
        # By level: the pairs whose upper node is there, and the places that await their answers.
        self.waiting: dict[int, list[tuple[Array, Array, Array]]] = {}

    def enter(self, a: Ids, b: Ids) -> Array:
        """The pairs' differences. Those that would cancel are filled in later."""
        works_a, works_b, fails_a, fails_b = (
            values[nodes] for values in (self._works, self._fails) for nodes in (a, b)
        )
        works, fails = works_a + works_b, fails_a + fails_b
        found = np.where(works < fails, works_a - works_b, fails_b - fails_a)
        doubtful = np.flatnonzero(
            (np.abs(found) < self._plain * np.minimum(works, fails)) & (a != b)
        )
        tops = self._levels[np.maximum(a[doubtful], b[doubtful])]
        by_top = np.argsort(tops, kind="stable")
        levels, starts = np.unique(tops[by_top], return_index=True)
        groups = np.split(doubtful[by_top], starts[1:])
        for level, places in zip(levels.tolist(), groups, strict=False):
            keys = a[places].astype(np.int64) << 32 | b[places]
            self.waiting.setdefault(level, []).append((keys, found, places))
        return found
