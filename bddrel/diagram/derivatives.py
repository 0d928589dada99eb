"""How the system depends on each component: one backward and one forward pass for them all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.diagram.diagram import FALSE, TRUE, Diagram
from bddrel.diagram.differences import differences
from bddrel.diagram.evaluate import node_values
from bddrel.runtime import jit

Array = NDArray[Any]

_TRUSTED = 1e-7  # a difference this small beside its terms has lost too many of its digits


@dataclass(frozen=True)
class Conditionals:
    """The probability of ending in a sink, and the same given each component's state."""

    total: Any
    if_failed: Array
    if_working: Array


@dataclass(frozen=True)
class Derivatives(Conditionals):
    """The conditionals of the system's failure, and their difference at full precision."""

    birnbaum: Array


def conditionals(diagram: Diagram, p: Array, q: Array, sink: int) -> Conditionals:
    """`p` and `q` are by component."""
    return _Passes(diagram, p, q, sink).conditionals()


def derivatives(diagram: Diagram, p: Array, q: Array) -> Derivatives:
    """`p` and `q` are by component.

    A component's Birnbaum importance sums, over the nodes of its level, the difference between
    the node's children. Where that would cancel, it is found without subtraction instead.
    """
    failing = _Passes(diagram, p, q, FALSE)
    change, size = failing.by_low - failing.by_high, failing.by_low + failing.by_high
    if failing.total > 0.5:  # then the chances of working are the small, precise ones
        working = _Passes(diagram, p, q, TRUE)
        better = working.by_low + working.by_high < size
        change = np.where(better, working.by_high - working.by_low, change)
        size = np.where(better, working.by_low + working.by_high, size)
    doubtful = np.flatnonzero(np.abs(change) < _TRUSTED * size)
    if len(doubtful) and not p.dtype.hasobject:
        nodes = np.flatnonzero(np.isin(diagram.levels, doubtful) & (failing.reach > 0))
        gaps = differences(diagram, p, q, diagram.high[nodes], diagram.low[nodes])
        sums = np.bincount(diagram.levels[nodes], failing.reach[nodes] * gaps, len(change))
        change[doubtful] = sums[doubtful]
    found = failing.conditionals()
    return Derivatives(
        found.total, found.if_failed, found.if_working, _by_component(diagram, change)
    )


class _Passes:
    """By level: the sink's probability through the low and the high children, and around it."""

    def __init__(self, diagram: Diagram, p: Array, q: Array, sink: int) -> None:
        self._diagram = diagram
        values = node_values(diagram, p, q, sink)
        self.total = values[diagram.root]
        self.reach = np.zeros(len(diagram), p.dtype)
        self.reach[diagram.root] = 1
        order = diagram.order_array
        low, high = diagram.low.view(np.uint32), diagram.high.view(np.uint32)
        self.by_low, self.by_high, self.around = _forward.on(p.dtype)(
            low, high, diagram.levels, diagram.edges, p[order], q[order], values, self.reach
        )
        self.around[: diagram.levels[diagram.root]] = self.total

    def conditionals(self) -> Conditionals:
        if_failed = _by_component(self._diagram, self.by_low + self.around)
        return Conditionals(
            self.total, if_failed, _by_component(self._diagram, self.by_high + self.around)
        )


def _by_component(diagram: Diagram, by_level: Array) -> Array:
    result = np.empty_like(by_level)
    result[diagram.order_array] = by_level
    return result


@jit.kernel
def _forward(
    low: Array,
    high: Array,
    levels: Array,
    edges: Array,
    p: Array,
    q: Array,
    values: Array,
    reach: Array,
) -> Array:
    """Push the probability of arrival down, level by level.

    What passes around a level is the sum over the longer edges that land below it. Those are kept
    by landing level, since taking them off a running total would be a subtraction.
    """
    depth = len(p)
    sums = np.zeros((3, depth), values.dtype)
    landing = np.zeros(depth + 1, values.dtype)
    deepest = 0
    for level in range(depth):
        around = reach[FALSE] * values[FALSE] + reach[TRUE] * values[TRUE]
        for below in range(level + 1, deepest + 1):
            around += landing[below]
        by_low = by_high = sums[0, level]  # zero, of the right type
        works, fails = p[level], q[level]
        next_level = edges[min(level + 2, depth)]  # where its nodes begin
        for node in range(np.uint64(edges[level + 1]), np.uint64(edges[level])):
            here, down, up = reach[node], low[node], high[node]
            via_low, via_high = here * values[down], here * values[up]
            by_low += via_low
            by_high += via_high
            reach[down] += here * fails
            reach[up] += here * works
            if (down > TRUE) & (down < next_level):
                landing[levels[down]] += via_low * fails
                deepest = max(deepest, levels[down])
            if (up > TRUE) & (up < next_level):
                landing[levels[up]] += via_high * works
                deepest = max(deepest, levels[up])
        sums[0, level], sums[1, level], sums[2, level] = by_low, by_high, around
    return sums
