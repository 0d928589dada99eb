"""Finds likely cuts by maximum flow, the likeliest of all among them.

A cut's probability is the product of its components' q. With -log q as a component's capacity, the
product becomes a sum, and a minimum cut is a likeliest one.

Each terminal in turn is separated from the root and from the terminals before it. That misses no
cut: of the terminals that a cut parts from the root, one comes first, and the cut belongs to its
turn. In a random order the earlier terminals soon lie all over the network, so most searches stay
near their own terminal.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from bddrel.model.network import PERFECT, Network
from bddrel.runtime import jit
from bddrel.runtime.arrays import Array

_UNCUTTABLE = 1e9
_NOTHING = 1e-9  # of capacity
_NEAR = 0.03  # a rival has at least this share of the likeliest cut's probability
_MOST_FLOWS, _MOST_ARC_VISITS = 2000, 20_000_000  # of the search for rivals


def likely_cuts(network: Network, q: Sequence[float]) -> tuple[list[list[int]], float]:
    """Distinct cuts, and the highest probability that a cut which holds none of them can have.

    Beside each turn's best cut come the likeliest one's near rivals. A turn's other cuts each spare
    some arc of its best. So, as in Lawler's method, split them by the first arc that they spare,
    and find the best of each lot. With shared risks the flows only approximate a cut's
    probability, and nothing is known of the others.

    A lot is (capacity of its best cut, turn, that cut, arcs held, arcs spared): all the turn's cuts
    that have every arc held and none spared. Splitting at the best cut {a, b, c} gives the lots
    "without a", "with a, without b" and "with a and b, without c". They share no cut, and leave out
    only those that hold all three. So the best of the lots still waiting bounds all that is unseen.
    """
    flows = _Flows(network, q)
    best = list(flows.turn_by_turn())
    found = [*flows.stars, *best]
    if network.risks or not best:
        return flows.as_components(found), 1.0
    lots: list[tuple[float, int, list[int], list[int], list[int]]] = [
        (flows.capacity(cut), turn, cut, [], []) for turn, cut in enumerate(best)
    ]
    heapq.heapify(lots)
    near = min(lots[0][0] - math.log(_NEAR), _UNCUTTABLE)
    allowed, spent = min(_MOST_FLOWS, _MOST_ARC_VISITS // len(flows.components)), 0
    if sum(len(cut) for capacity, _, cut, _, _ in lots if capacity < near) > allowed:
        allowed = 0  # too many near rivals to get through, as in a regular network
    while lots and lots[0][0] < near and spent < allowed:
        _, turn, cut, held, spared = heapq.heappop(lots)
        found.append(cut)
        free = [arc for arc in cut if arc not in held]
        spent += len(free)
        jit.expect(20 * spent * len(flows.components))
        for count, arc in enumerate(free):
            lot = [*held, *free[:count]], [*spared, arc]
            rival = flows.cut_of(turn, *lot)
            if arc not in rival and set(spared).isdisjoint(rival):  # else the lot is empty
                heapq.heappush(lots, (flows.capacity(rival), turn, rival, *lot))
    return flows.as_components(found), math.exp(-lots[0][0]) if lots else 0.0


class _Flows:
    """Node v is entered at 2v and left at 2v + 1, so that a node can be cut like a link.

    Arc v joins those two, and a link gives an arc for each way that it can be passed. An arc stands
    for the likeliest to fail of the components that it needs.
    """

    def __init__(self, network: Network, q: Sequence[float]) -> None:
        def weakest(component: int) -> int:
            return max(network.needs(component), key=q.__getitem__, default=PERFECT)

        arcs = [(2 * v, 2 * v + 1, weakest(c)) for v, c in enumerate(network.node_components)]
        for u, around in enumerate(network.exits):
            arcs += [(2 * u + 1, 2 * v, weakest(network.links[i].component)) for v, i in around]
        tails, heads, self.components = np.array(arcs).T
        with np.errstate(divide="ignore"):
            self._capacities = np.minimum(-np.log(np.append(q, 0)), _UNCUTTABLE)[self.components]
        self._q, self.stars = q, list(_stars(network, arcs))
        order = np.random.default_rng(0).permutation(network.terminals[1:])
        self._ends = 2 * np.append(network.root, order).astype(np.int64) + 1
        jit.expect(20 * len(tails) * len(network.terminals) ** 0.5)

        # Arc 2i is arc i and 2i + 1 its reverse. They are listed by head: searches go backwards.
        size, all_heads = 2 * network.size, np.stack([heads, tails], 1).ravel()
        by_head = np.argsort(all_heads, kind="stable")
        starts = np.searchsorted(all_heads[by_head], np.arange(size + 1))
        self._graph = starts, by_head, np.stack([tails, heads], 1).ravel()
        self._full = np.stack([self._capacities, np.zeros(len(tails))], 1).ravel()
        self._scratch = np.full(size, -1), np.empty(size, np.int64)

    def turn_by_turn(self) -> Iterator[list[int]]:
        """For each terminal, the arcs of a minimum cut from the root and the terminals before."""
        reached, left = np.zeros(len(self._scratch[0]), bool), self._full.copy()
        for before, end in itertools.pairwise(self._ends.tolist()):
            reached[before] = True
            yield _separate(end, *self._graph, self._full, left, reached, *self._scratch).tolist()

    def cut_of(self, turn: int, held: list[int], spared: list[int]) -> list[int]:
        """That turn's minimum cut with all the arcs `held` and, if it can, none of `spared`."""
        reached, full = np.zeros(len(self._scratch[0]), bool), self._full.copy()
        reached[self._ends[: turn + 1]] = True
        full[::2][held], full[::2][spared] = 0, _UNCUTTABLE
        end = int(self._ends[turn + 1])
        cut = _separate(end, *self._graph, full, full.copy(), reached, *self._scratch)
        return sorted({*held, *cut.tolist()})

    def capacity(self, cut: list[int]) -> float:
        return float(self._capacities[cut].sum())

    def as_components(self, cuts: list[list[int]]) -> list[list[int]]:
        """The distinct sets of components behind these sets of arcs, where all can fail."""
        distinct = dict.fromkeys(tuple(sorted(set(self.components[cut].tolist()))) for cut in cuts)
        return [list(cut) for cut in distinct if all(c != PERFECT and self._q[c] > 0 for c in cut)]


def _stars(network: Network, arcs: list[tuple[int, int, int]]) -> Iterator[list[int]]:
    """The arcs of each terminal itself, those into it, and those out of the root."""
    entering: dict[int, list[int]] = {2 * node: [] for node in network.terminals[1:]}
    for index, (_, head, _) in enumerate(arcs):
        entering.get(head, []).append(index)
    yield from ([node] for node in network.terminals)
    yield from entering.values()
    yield [index for index, (tail, _, _) in enumerate(arcs) if tail == 2 * network.root + 1]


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
    """The arcs of a minimum cut between the `reached` nodes and `end`, by Edmonds and Karp.

    `left` is each arc's unused capacity, and `arc ^ 1` its reverse. A search backwards from `end`
    notes in `onward` the arc by which each node leads there. If it finds a reached node, that path
    is filled. If not, the flow is greatest, and the arcs into the nodes searched are full: they are
    the cut. A flow of `_UNCUTTABLE` shows that no cut can fail, and ends the search too.

    `left` and `onward` are put back only where they were touched, so a short search costs little
    however large the network is.
    """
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
    cut = [0][:0]  # an empty list whose type numba can tell
    for node in queue[:count]:
        for arc in by_head[starts[node] : starts[node + 1]]:
            if arc & 1 == 0 and onward[tails[arc]] < 0:
                cut.append(arc >> 1)
    for node in queue[:count]:
        onward[node] = -1
    for arc in used:
        left[arc], left[arc ^ 1] = full[arc], full[arc ^ 1]
    return np.array(cut, np.int64)
