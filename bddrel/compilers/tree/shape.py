"""The tree of joins that an elimination order gives, and what it is predicted to cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.compilers.tree import records
from bddrel.compilers.tree.problem import Leaves
from bddrel.compilers.tree.records import CONDITION, JOIN, LINK, MARK, NO_NODE, WORD
from bddrel.runtime import jit

Array = NDArray[Any]

# The columns of a table. Its scope is `pool[start:stop]`.
_LEFT, _RIGHT, _START, _STOP, _NEXT, _TWISTS = range(6)
_COMPARED = 8  # the tables of a bucket among which the best pair is looked for

# The states of a scope of k nodes: between the partitions of k + 1 things that a plane allows and
# all of them. One-way links and scattered terminals are *twists*, each of which adds a share.
_CATALAN = np.array([math.comb(2 * k, k) / (k + 1) for k in range(1, 258)])
_STATES = _CATALAN * np.minimum(1.012 ** np.arange(257.0) ** 1.8, 1e20)
_STATES = np.minimum(_STATES, 1e100)


@dataclass(frozen=True, eq=False)
class Tree:
    """Tables are numbered as the leaves are, and each join after its parts."""

    leaves: Leaves
    order: Array  # of the vertices
    pairs: float  # of states, predicted for an exact answer
    width: int  # the most nodes in a scope
    _tables: Array
    _pool: Array

    @classmethod
    def of(cls, leaves: Leaves, order: Array) -> "Tree":
        jit.expect(60 * len(leaves.rows))
        rank = np.empty(len(order), np.int64)
        rank[order] = np.arange(len(order))
        tables = np.zeros((2 * len(leaves.rows) - 1, 6), np.int64)
        first = tables[: len(leaves.rows)]
        first[:, _LEFT] = first[:, _RIGHT] = -1
        first[:, _START], first[:, _STOP] = leaves.starts[:-1], leaves.starts[1:]
        kinds, ends = leaves.rows[:, 0], leaves.rows[:, 2:4]
        first[:, _TWISTS] = leaves.rows[:, 4] * (ends != NO_NODE).all(axis=1)
        if 2 * leaves.terminal.sum() < leaves.nodes:
            first[:, _TWISTS] += np.append(leaves.terminal, False)[ends].any(axis=1)
        riders = np.flatnonzero((kinds == MARK) | (kinds == CONDITION))
        pool, pairs, width = _join_buckets(
            tables, leaves.scopes, riders, order, rank, leaves.nodes, _STATES
        )
        return cls(leaves, order, pairs, int(width), tables, pool)

    @cached_property
    def steps(self) -> tuple[Array, Array] | None:
        """The tables as `records.STEP`, and the (slot, component) rows that those point to.

        None if some join has more vertices than there are slots.
        """
        leaves, tables = self.leaves, self._tables
        steps, slots = np.zeros(len(tables), records.STEP), np.full(leaves.vertices, -1)
        listed = np.empty((np.count_nonzero(self._pool >= leaves.nodes), 2), np.int64)
        known = leaves.rows, leaves.nodes, leaves.conditions, leaves.terminal
        fits = _assign_slots(tables, self._pool, leaves.nodes, slots)
        if fits:
            _describe(tables, self._pool, slots, known, steps, listed)
        return (steps, listed) if fits else None


@jit.helper
def _united(
    tables: Array, pool: Array, a: int, b: int, holders: Array, seen: Array, used: int
) -> int:
    """Write the scope of the join from `used` on; give its end. A vertex that no third table holds
    is forgotten."""
    for at in range(tables[a, _START], tables[a, _STOP]):
        seen[pool[at]] = 1
    for at in range(tables[b, _START], tables[b, _STOP]):
        seen[pool[at]] += 1
    for table in (a, b):
        for at in range(tables[table, _START], tables[table, _STOP]):
            vertex = pool[at]
            if seen[vertex] and holders[vertex] > seen[vertex]:
                pool[used] = vertex
                used += 1
            seen[vertex] = 0
    return used


@jit.helper
def _predicted(
    pool: Array, start: int, stop: int, nodes: int, twists: int, by_size: Array
) -> tuple[float, int]:
    """The most states that a scope is expected to have, and its nodes."""
    size = 0
    for at in range(start, stop):
        size += int(pool[at] < nodes)
    twisted = min(1.0 + 0.5 * twists * twists, 1.9 ** min(size, 200))
    return by_size[min(size, 256)] * 1.6 ** min(stop - start - size, 200) * twisted, size


@jit.kernel
def _join_buckets(
    tables: Array,
    scopes: Array,
    riders: Array,
    order: Array,
    rank: Array,
    nodes: int,
    by_size: Array,
) -> tuple[Array, float, int]:
    """A table waits in the bucket of the first of its vertices that another table holds too.

    Each bucket is joined to one table, cheapest pair first. Before that, each of the `riders`, which
    have one vertex, is joined to some link, so that it never costs a pass over a large table.
    """
    count, vertices, used = (len(tables) + 1) // 2, len(order), len(scopes)
    pool = np.empty(4 * used + vertices, np.int64)
    holders, seen = np.zeros(vertices, np.int64), np.zeros(vertices, np.int64)
    carrier, buckets = np.full(vertices, -1), np.full(vertices + 1, -1)
    latest, states = np.arange(len(tables)), np.empty(len(tables))
    for leaf in range(count):
        states[leaf] = 2.0 ** min(max(tables[leaf, _STOP] - tables[leaf, _START] - 1, 1), 200)
        for at in range(tables[leaf, _START], tables[leaf, _STOP]):
            pool[at] = scopes[at]
            holders[scopes[at]] += 1
            if carrier[scopes[at]] < 0:
                carrier[scopes[at]] = leaf
    waiting, size = np.empty(count, np.int64), 0
    leaves, rider, place, pairs, width = count, 0, -1, 0.0, 0
    while count < len(tables):
        if rider < len(riders):
            a, leaf = riders[rider], carrier[scopes[tables[riders[rider], _START]]]
            rider += 1
            if leaf == a:
                continue
            b, latest[leaf], latest[a], states[a] = latest[leaf], count, -1, 1.0
        elif size < 2:
            for k in range(leaves if place < 0 else size):
                table = latest[k] if place < 0 else waiting[0]
                if table >= 0:
                    first = vertices
                    for at in range(tables[table, _START], tables[table, _STOP]):
                        if holders[pool[at]] > 1:
                            first = min(first, rank[pool[at]])
                    tables[table, _NEXT], buckets[first] = buckets[first], table
            place, size = place + 1, 0
            table = buckets[place]
            while table >= 0:
                waiting[size], table = table, tables[table, _NEXT]
                size += 1
            continue
        else:
            one, other, least = size - 2, size - 1, np.inf
            for i in range(max(size - _COMPARED, 0), size if size > 2 else 0):
                for j in range(i + 1, size):
                    a, b = waiting[i], waiting[j]
                    stop = _united(tables, pool, a, b, holders, seen, used)
                    twists = tables[a, _TWISTS] + tables[b, _TWISTS]
                    most = _predicted(pool, used, stop, nodes, twists, by_size)[0]
                    cost = states[a] * states[b] + 2 * most
                    if cost < least:
                        one, other, least = i, j, cost
            a, b = waiting[one], waiting[other]
            size -= 1
            waiting[one], waiting[other] = count, waiting[size]
        stop = _united(tables, pool, a, b, holders, seen, used)
        for table in (a, b):
            for at in range(tables[table, _START], tables[table, _STOP]):
                holders[pool[at]] -= 1
        for at in range(used, stop):
            holders[pool[at]] += 1
        twists = tables[a, _TWISTS] + tables[b, _TWISTS]
        tables[count, _LEFT], tables[count, _RIGHT], tables[count, _TWISTS] = a, b, twists
        tables[count, _START], tables[count, _STOP] = used, stop
        most, scope = _predicted(pool, used, stop, nodes, twists, by_size)
        states[count], width = min(states[a] * states[b], most), max(width, scope)
        pairs += states[a] * states[b]
        count, used = count + 1, stop
        if used + vertices > len(pool):
            larger = np.empty(2 * (used + vertices), np.int64)
            for at in range(used):
                larger[at] = pool[at]
            pool = larger
    return pool[:used], pairs, width


@jit.kernel
def _assign_slots(tables: Array, pool: Array, nodes: int, slots: Array) -> bool:
    """From the top down, each vertex that a join forgets takes a slot that its bag leaves free."""
    taken = np.zeros((2, records.MOST_NODES + 1), np.int64)  # by which join; nodes, conditions
    for join in range(len(tables) - 1, len(tables) // 2, -1):
        for at in range(tables[join, _START], tables[join, _STOP]):
            taken[int(pool[at] >= nodes), slots[pool[at]]] = join
        for part in (tables[join, _LEFT], tables[join, _RIGHT]):
            for at in range(tables[part, _START], tables[part, _STOP]):
                if slots[pool[at]] < 0:
                    row, slot = int(pool[at] >= nodes), 0
                    while taken[row, slot] == join:
                        slot += 1
                    if slot == (records.MOST_CONDITIONS if row else records.MOST_NODES):
                        return False
                    slots[pool[at]], taken[row, slot] = slot, join
    return True


@jit.kernel
def _describe(
    tables: Array,
    pool: Array,
    slots: Array,
    known: tuple[Array, int, Array, Array],
    steps: Array,
    listed: Array,
) -> None:
    rows, nodes, conditions, terminal = known
    below, place = np.ones(len(tables), np.int64), np.empty(len(tables), np.int64)
    for join in range(len(rows), len(tables)):
        below[join] += below[tables[join, _LEFT]] + below[tables[join, _RIGHT]]
    place[-1] = len(tables) - 1
    for join in range(len(tables) - 1, len(rows) - 1, -1):
        place[tables[join, _RIGHT]] = place[join] - 1
        place[tables[join, _LEFT]] = place[join] - 1 - below[tables[join, _RIGHT]]
    used = 0
    for table in range(len(tables)):
        step = steps[place[table]]
        step["first_condition"] = used
        for at in range(tables[table, _START], tables[table, _STOP]):
            vertex, slot = pool[at], slots[pool[at]]
            bit = 1 << slot % WORD
            if vertex >= nodes:
                step["conditions"] |= bit
                listed[used, 0], listed[used, 1] = slot, conditions[vertex - nodes]
                used += 1
            elif slot < WORD:
                step["scope_lo"] |= bit
                step["terminals_lo"] |= bit if terminal[vertex] else 0
            else:
                step["scope_hi"] |= bit
                step["terminals_hi"] |= bit if terminal[vertex] else 0
        step["stop_condition"] = used
        if table < len(rows):
            kind, node, other = rows[table, 0], rows[table, 2], rows[table, 3]
            step["kind"], step["reads"], step["one_way"] = kind, rows[table, 1], rows[table, 4]
            step["node"] = NO_NODE if node == NO_NODE else slots[node]
            step["other"] = NO_NODE if other == NO_NODE else slots[other]
            step["loose"] = step["conditions"] if kind == LINK else 0
        else:
            a, b = steps[place[tables[table, _LEFT]]], steps[place[tables[table, _RIGHT]]]
            owned = a["conditions"] & ~a["loose"] | b["conditions"] & ~b["loose"]
            step["kind"], step["loose"] = JOIN, step["conditions"] & ~owned
            a["shared"] = b["shared"] = a["conditions"] & b["conditions"]
