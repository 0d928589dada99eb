"""Finds likely cuts by maximum flow, the likeliest of all among them.

A component's capacity is -log q, so a minimum cut is a likeliest one. Each terminal in turn is
separated from the root and from the terminals before it; some turn must meet the likeliest cut of
the whole network. In a random order, most of these searches stay near their terminal.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.model.network import PERFECT, Network
from bddrel.runtime import jit

Array = NDArray[Any]

_UNCUTTABLE = 1e9
_NOTHING = 1e-9  # of capacity


def likely_cuts(network: Network, q: Sequence[float]) -> list[list[int]]:
    """Distinct sets of components, each of which fails the network."""

    def weakest(component: int) -> int:
        return max(network.needs(component), key=q.__getitem__, default=PERFECT)

    # Node v is entered at 2v and left at 2v + 1, so that a node can be cut like a link.
    arcs = [(2 * v, 2 * v + 1, weakest(c)) for v, c in enumerate(network.node_components)]
    for u, around in enumerate(network.exits):
        arcs += [(2 * u + 1, 2 * v, weakest(network.links[link].component)) for v, link in around]
    tails, heads, components = np.array(arcs).T
    with np.errstate(divide="ignore"):
        capacities = np.minimum(-np.log(np.append(q, 0)), _UNCUTTABLE)[components]
    found = [*_stars(network, arcs), *_separations(network, tails, heads, capacities)]
    distinct = dict.fromkeys(tuple(sorted(set(components[cut].tolist()))) for cut in found)
    return [list(cut) for cut in distinct if all(c != PERFECT and q[c] > 0 for c in cut)]


def _stars(network: Network, arcs: list[tuple[int, int, int]]) -> Iterator[list[int]]:
    """The arcs of each terminal itself, those into it, and those out of the root."""
    entering: dict[int, list[int]] = {2 * node: [] for node in network.terminals[1:]}
    for index, (_, head, _) in enumerate(arcs):
        entering.get(head, []).append(index)
    yield from ([node] for node in network.terminals)
    yield from entering.values()
    yield [index for index, (tail, _, _) in enumerate(arcs) if tail == 2 * network.root + 1]


def _separations(
    network: Network, tails: Array, heads: Array, capacities: Array
) -> Iterator[Array]:
    jit.expect(20 * len(tails) * len(network.terminals) ** 0.5)
    size = 2 * network.size
    # Arc 2i is arc i and arc 2i + 1 its reverse. They are listed by head: searches go backwards.
    all_tails, all_heads = np.stack([tails, heads], 1).ravel(), np.stack([heads, tails], 1).ravel()
    full = np.stack([capacities, np.zeros(len(tails))], 1).ravel()
    by_head = np.argsort(all_heads, kind="stable")
    starts = np.searchsorted(all_heads[by_head], np.arange(size + 1))
    reached = np.zeros(size, bool)
    reached[2 * network.root + 1] = True
    left, onward, queue = full.copy(), np.full(size, -1), np.empty(size, np.int64)
    for terminal in np.random.default_rng(0).permutation(network.terminals[1:]):
        end = 2 * int(terminal) + 1
        yield _separate(end, starts, by_head, all_tails, full, left, reached, onward, queue)
        reached[end] = True


@jit.kernel
def _separate(
    end: int,
    starts: Array,
    by_head: Array,
    tails: Array,
    full: Array,
    left: Array,
    reached: Array,
    onward: Array,
    queue: Array,
) -> Array:
    """The arcs of a minimum cut between the `reached` nodes and `end`, by Edmonds and Karp."""
    used, total = [0], 0.0
    while True:
        queue[0], onward[end], count, at, found = end, 0, 1, 0, -1
        while at < count and found < 0 and total < _UNCUTTABLE:
            for arc in by_head[starts[queue[at]] : starts[queue[at] + 1]]:
                if left[arc] > _NOTHING and onward[tails[arc]] < 0 and found < 0:
                    queue[count], onward[tails[arc]] = tails[arc], arc
                    count += 1
                    found = tails[arc] if reached[tails[arc]] else -1
            at += 1
        if found < 0:
            break
        node, amount = found, _UNCUTTABLE
        while node != end:
            node, amount = tails[onward[node] ^ 1], min(amount, left[onward[node]])
        node, total = found, total + amount
        while node != end:
            arc = onward[node]
            left[arc], left[arc ^ 1], node = (
                left[arc] - amount,
                left[arc ^ 1] + amount,
                tails[arc ^ 1],
            )
            used.append(arc)
        for node in queue[:count]:
            onward[node] = -1
    cut = [0][:0]
    for node in queue[:count]:
        for arc in by_head[starts[node] : starts[node + 1]]:
            if arc & 1 == 0 and onward[tails[arc]] < 0:
                cut.append(arc >> 1)
    for node in queue[:count]:
        onward[node] = -1
    for arc in used:
        left[arc], left[arc ^ 1] = full[arc], full[arc ^ 1]
    return np.array(cut, np.int64)
