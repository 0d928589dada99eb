"""A reduced ordered decision diagram, held as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int32]
Flat = tuple[NDArray[Any], NDArray[Any], NDArray[np.int64], NDArray[Any], NDArray[Any]]

FALSE, TRUE = 0, 1  # the two sinks; as families: no set at all, and just the empty set


@dataclass(frozen=True, eq=False)
class Diagram:
    """Nodes are numbered from the sinks upwards, level by level, and by their children within one.

    The numbering is canonical: equal functions under one order have equal arrays.
    """

    order: tuple[int, ...]  # the component that each level asks about, from the top
    low: Ids  # each node's child where the component fails; a sink is its own child
    high: Ids  # and where it works
    edges: NDArray[np.int64]  # level i has the nodes from edges[i + 1] up to edges[i]
    root: int

    def __len__(self) -> int:
        return len(self.low)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Diagram)
            and (self.order, self.root) == (other.order, other.root)
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.low, other.low)
            and np.array_equal(self.high, other.high)
        )

    @cached_property
    def order_array(self) -> NDArray[np.int64]:
        return np.array(self.order, np.int64)

    @cached_property
    def levels(self) -> Ids:
        """Each node's level. The sinks lie one below the last."""
        counts = np.diff(self.edges[::-1], prepend=0)
        return np.repeat(np.arange(len(self.order), -1, -1, dtype=np.int32), counts)

    def flat(self, p: NDArray[Any], q: NDArray[Any]) -> Flat:
        """For a kernel: low, high, edges, and by level the `p` and `q` given by component."""
        children = self.low.view(np.uint32), self.high.view(np.uint32)  # unsigned indexes faster
        return *children, self.edges, p.take(self.order_array, -1), q.take(self.order_array, -1)

    def nodes(self, level: int) -> slice:
        return slice(int(self.edges[level + 1]), int(self.edges[level]))

    def with_levels_for(self, count: int) -> "Diagram":
        """The same function of components 0 to `count` - 1; those it lacks get empty levels."""
        unused = sorted(set(range(count)).difference(self.order))
        edges = np.append(self.edges, [2] * len(unused)).astype(np.int64)
        return replace(self, order=(*self.order, *unused), edges=edges)

    def dual(self) -> "Diagram":
        """The inverted diagram: true for the sets of failed components that fail this one.

        Its nodes keep their numbers, so it is reduced, but not numbered canonically.
        """
        low, high = (np.where(ids > TRUE, ids, ids ^ 1) for ids in (self.high, self.low))
        low[:2] = high[:2] = FALSE, TRUE
        return replace(self, low=low, high=high, root=self.root ^ (self.root <= TRUE))


def reduced(
    order: Sequence[int], layers: Sequence[Ids], root: int, *, zero_suppressed: bool = False
) -> Diagram:
    """Merge equal nodes and skip needless ones.

    `layers[i]` has a row of low and a row of high children for the nodes of level i. Those are
    numbered from 2 on, from the top layer down, and all are reached from `root`. A level whose
    component is negative must consist of needless nodes; it is left out.
    """
    stop = 2 + sum(layer.shape[1] for layer in layers)
    renumbered = np.empty(stop, np.int32)
    renumbered[:2] = FALSE, TRUE
    pairs = [np.array([FALSE, TRUE << 32 | TRUE])]
    edges = [2]
    for component, layer in zip(reversed(order), reversed(layers), strict=True):
        low, high = renumbered.take(layer)
        needed = np.flatnonzero(high != (FALSE if zero_suppressed else low))
        keys = low[needed].astype(np.int64) << 32 | high[needed]
        distinct, numbers = np.unique(keys, return_inverse=True)
        low[needed] = edges[-1] + numbers
        renumbered[stop - len(low) : stop] = low
        stop -= len(low)
        if component >= 0:
            pairs.append(distinct)
            edges.append(edges[-1] + len(distinct))
    return Diagram(
        order=tuple(component for component in order if component >= 0),
        low=np.concatenate([(keys >> 32).astype(np.int32) for keys in pairs]),
        high=np.concatenate([keys.astype(np.int32) for keys in pairs]),
        edges=np.array(edges[::-1]),
        root=int(renumbered[root]),
    )


def canonical(
    order: Sequence[int],
    levels: Ids,
    low: Ids,
    high: Ids,
    root: int,
    *,
    zero_suppressed: bool = False,
) -> Diagram:
    """The reduced diagram of the nodes that `root` reaches, given in any order after the sinks."""
    levels = levels.astype(np.min_scalar_type(len(order)))  # up to 16 bits, numpy sorts by radix
    by_level = np.argsort(levels[2:], kind="stable") + 2
    groups = np.split(by_level, np.searchsorted(levels[by_level], np.arange(1, len(order))))
    groups = groups[: len(order)]
    reached = np.zeros(len(levels), bool)
    reached[root] = True
    for level, nodes in enumerate(groups):
        groups[level] = nodes = nodes[reached[nodes]]
        reached[low[nodes]] = reached[high[nodes]] = True
    kept = np.concatenate([[FALSE, TRUE], *groups])
    numbers = np.empty(len(levels), np.int32)
    numbers[kept] = np.arange(len(kept))
    layers = [np.stack([numbers[low[nodes]], numbers[high[nodes]]]) for nodes in groups]
    return reduced(order, layers, int(numbers[root]), zero_suppressed=zero_suppressed)
