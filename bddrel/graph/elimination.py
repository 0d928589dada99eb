"""Orders in which to eliminate a graph's vertices. Each gives a tree decomposition."""

import heapq

import numpy as np

from bddrel.runtime import jit
from bddrel.runtime.arrays import Array

MOST_VERTICES = 1 << 24  # a vertex is the low bits of its key in the heap


def least_fill_order(size: int, edges: Array, seed: int, widest: int, stop: Array) -> Array | None:
    """Always eliminate a vertex whose neighbours lack the fewest links among themselves.

    `edges` has no loop and no repeat. Seed 0 only breaks ties; others also blur the counts.
    Gives None as soon as a vertex has more than `widest` neighbours, or `stop[0]` is set.
    """
    jit.expect(60 * (size + len(edges)))
    order = _eliminate(size, edges, seed, widest, stop)
    return order if len(order) == size else None


# The columns of a vertex. Its list of neighbours keeps the eliminated ones until it is next read.
_START, _LENGTH, _ROOM, _DEGREE, _TRIANGLES, _KEY, _SEEN, _CHANGED = range(8)
_GONE = -1  # in place of a key


@jit.helper
def _neighbours(vertex: int, facts: Array, pool: Array) -> tuple[int, int]:
    """Where the living neighbours are in `pool`."""
    start = stop = facts[vertex, _START]
    for at in range(start, start + facts[vertex, _LENGTH]):
        if facts[pool[at], _KEY] != _GONE:
            pool[stop] = pool[at]
            stop += 1
    facts[vertex, _LENGTH] = stop - start
    return start, stop


@jit.helper
def _append(vertex: int, other: int, facts: Array, pool: Array, used: int) -> int:
    if facts[vertex, _LENGTH] == facts[vertex, _ROOM]:
        start, stop = _neighbours(vertex, facts, pool)
        if 2 * (stop - start) >= facts[vertex, _ROOM]:
            for k in range(stop - start):
                pool[used + k] = pool[start + k]
            facts[vertex, _START], facts[vertex, _ROOM] = used, 2 * (stop - start) + 4
            used += facts[vertex, _ROOM]
    pool[facts[vertex, _START] + facts[vertex, _LENGTH]] = other
    facts[vertex, _LENGTH] += 1
    facts[vertex, _DEGREE] += 1
    return used


@jit.helper
def _stamp_neighbours(vertex: int, facts: Array, pool: Array, stamp: int) -> None:
    start, stop = _neighbours(vertex, facts, pool)
    for at in range(start, stop):
        facts[pool[at], _SEEN] = stamp


@jit.helper
def _missing(vertex: int, facts: Array) -> int:
    degree = facts[vertex, _DEGREE]
    return degree * (degree - 1) // 2 - facts[vertex, _TRIANGLES]


@jit.helper
def _key(vertex: int, facts: Array, seed: int) -> int:
    """From the high bits down: the missing links, the degree, a random number, the vertex."""
    chance = ((vertex + 1) * 48271 + seed * 69621) % 2147483647
    chance = (chance * chance % 2147483647) >> 8 & 4095
    missing = 16 * _missing(vertex, facts)
    if seed:
        missing += missing * chance >> 13
    degree = min(facts[vertex, _DEGREE], 255)
    return ((min(missing, 262143) << 8 | degree) << 12 | chance) << 24 | vertex


@jit.helper
def _with_room(pool: Array, needed: int) -> Array:
    larger = np.empty(2 * needed, np.int64)
    for at in range(len(pool)):
        larger[at] = pool[at]
    return larger


@jit.kernel
def _eliminate(size: int, edges: Array, seed: int, widest: int, stop_flag: Array) -> Array:
    facts = np.zeros((size, 8), np.int64)
    for edge in range(len(edges)):
        facts[edges[edge, 0], _ROOM] += 1
        facts[edges[edge, 1], _ROOM] += 1
    used = 0
    for vertex in range(size):
        facts[vertex, _START] = used
        used += facts[vertex, _ROOM]
    pool = np.empty(4 * used + 16, np.int64)
    for edge in range(len(edges)):
        _append(edges[edge, 0], edges[edge, 1], facts, pool, used)
        _append(edges[edge, 1], edges[edge, 0], facts, pool, used)
    stamp = 0
    for a in range(size):  # each link's triangles, read from its end with the fewer neighbours
        stamp += 1
        _stamp_neighbours(a, facts, pool, stamp)
        for at in range(facts[a, _START], facts[a, _START] + facts[a, _LENGTH]):
            b = pool[at]
            if facts[b, _DEGREE] * size + b < facts[a, _DEGREE] * size + a:
                for third in range(facts[b, _START], facts[b, _START] + facts[b, _LENGTH]):
                    facts[pool[third], _TRIANGLES] += int(facts[pool[third], _SEEN] == stamp)
        if stop_flag[0]:
            return pool[:0]
    heap = [_key(vertex, facts, seed) for vertex in range(size)]
    for vertex in range(size):
        facts[vertex, _KEY] = heap[vertex]
    heapq.heapify(heap)
    order, changed = np.empty(size, np.int64), np.empty(size, np.int64)
    near, done = np.empty(widest + 1, np.int64), 0
    while done < size and not stop_flag[0]:
        key = heapq.heappop(heap)
        vertex = key & (MOST_VERTICES - 1)
        if facts[vertex, _KEY] != key:
            continue
        if facts[vertex, _DEGREE] > widest:
            break
        order[done] = vertex
        done += 1
        start, stop = _neighbours(vertex, facts, pool)
        degree, room = stop - start, 0
        for k in range(degree):  # sorted by degree, so that a hub's list is seldom read
            b, at = pool[start + k], k
            while at and facts[near[at - 1], _DEGREE] > facts[b, _DEGREE]:
                near[at] = near[at - 1]
                at -= 1
            near[at] = changed[k] = b
            facts[b, _CHANGED] = done
            room += 6 * (facts[b, _DEGREE] + degree + 4)
        if used + room > len(pool):
            pool = _with_room(pool, used + room)
        changes = degree
        for k in range(degree - 1):
            if not _missing(vertex, facts):
                break
            a = near[k]
            stamp += 1
            _stamp_neighbours(a, facts, pool, stamp)
            for later in range(k + 1, degree):
                b = near[later]
                if facts[b, _SEEN] == stamp:
                    continue
                start, stop = _neighbours(b, facts, pool)
                for at in range(start, stop):
                    c = pool[at]
                    if facts[c, _SEEN] == stamp:
                        facts[a, _TRIANGLES] += 1
                        facts[b, _TRIANGLES] += 1
                        facts[c, _TRIANGLES] += 1
                        if facts[c, _CHANGED] != done:
                            facts[c, _CHANGED], changed[changes] = done, c
                            changes += 1
                used = _append(b, a, facts, pool, _append(a, b, facts, pool, used))
                facts[b, _SEEN] = stamp
        facts[vertex, _KEY] = _GONE
        for k in range(degree):
            facts[near[k], _DEGREE] -= 1
            facts[near[k], _TRIANGLES] -= degree - 1
        for k in range(changes):
            if changed[k] != vertex:
                facts[changed[k], _KEY] = _key(changed[k], facts, seed)
                heapq.heappush(heap, facts[changed[k], _KEY])
    return order[:done]
