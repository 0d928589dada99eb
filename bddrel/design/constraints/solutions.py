"""The assignments that satisfy a diagram: their number, all of them, and the best.

An assignment is the list of the levels that it sets true.
"""

import itertools
from collections.abc import Iterator, Sequence

from bddrel.diagram.diagram import FALSE, TRUE, Diagram


def count(diagram: Diagram) -> int:
    """Each node counts over all the variables, so a skipped level needs no correction."""
    counts = [0, 1 << len(diagram.order)]
    for low, high in zip(diagram.low[2:].tolist(), diagram.high[2:].tolist(), strict=True):
        counts.append((counts[low] + counts[high]) >> 1)
    return counts[diagram.root]


def each(diagram: Diagram) -> Iterator[tuple[int, ...]]:
    waiting: list[tuple[int, int, tuple[int, ...]]] = [(0, diagram.root, ())]
    while waiting:
        level, node, chosen = waiting.pop()
        if node == FALSE:
            continue
        if level == len(diagram.order):
            yield chosen
            continue
        asked = diagram.levels[node] == level
        waiting.append((level + 1, diagram.high[node] if asked else node, (*chosen, level)))
        waiting.append((level + 1, diagram.low[node] if asked else node, chosen))


def lightest(diagram: Diagram, weights: Sequence[int]) -> tuple[int, ...]:
    """The assignment with the least sum of weights, of which there must be one.

    Each variable would like one value, and pays its weight's size for the other. A level that a
    path skips pays nothing, so this is a shortest path.
    """
    levels, low, high = (ids.tolist() for ids in (diagram.levels, diagram.low, diagram.high))
    never = sum(map(abs, weights)) + 1
    paid, goes_high = [never, 0], [False, False]
    for node in range(2, len(diagram)):
        weight = weights[levels[node]]
        left, taken = paid[low[node]] + max(-weight, 0), paid[high[node]] + max(weight, 0)
        paid.append(min(left, taken))
        goes_high.append(taken < left)
    values, node = [weight < 0 for weight in weights], diagram.root
    while node != TRUE:
        values[levels[node]] = goes_high[node]
        node = high[node] if goes_high[node] else low[node]
    return tuple(itertools.compress(itertools.count(), values))
