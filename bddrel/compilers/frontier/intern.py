"""The kernels that merge equal states, whatever their kind.

Children are first dealt into buckets by hash. Each bucket is then small enough to be merged in a
table that fits the cache, and no two threads ever share one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.compilers.frontier.kind import OPEN, Fates, States
from bddrel.runtime import jit

Array = NDArray[Any]

# The buckets after those of the open children. The first two are in the order of the fates.
FAILED, WORKED, TWINS, EXTRA_BUCKETS = range(4)

_ZERO, _ONE, _HALF = np.uint64(0), np.uint64(1), np.uint64(32)
_ODD = np.uint64(0x9E3779B97F4A7C15)
_OTHER_ODD = np.uint64(0xD6E8FEB86659FD93)


@jit.helper
def _hash_into(hashes: Array, states: States, start: int, stop: int) -> None:
    for i in range(stop - start):
        hashes[i] = _ZERO
    for word in range(states.shape[0]):
        row = states[word, start:stop]
        for i in range(stop - start):
            mixed = (hashes[i] ^ row[i]) * _ODD
            hashes[i] = (mixed ^ mixed >> _HALF) * _OTHER_ODD


@jit.kernel
def deal(
    children: States,
    fates: Fates,
    mass: Array,
    p: float,
    q: float,
    dealt: States,
    dealt_mass: Array,
    edges: Array,
) -> tuple[Array, float, float]:
    """Sort the children by bucket into `dealt`, from `edges[0]` on, and fill in the other edges.

    A low child that equals its sibling, or cannot occur, is a twin: the sibling stands for both.
    Returns where each child went, and the mass that failed and that worked.
    """
    words, count = children.shape[0], len(mass)
    buckets = np.uint64(len(edges) - 1 - EXTRA_BUCKETS)
    places = np.empty(2 * count, np.uint64)
    shares = np.empty(2 * count, np.float64)
    _hash_into(places, children, 0, 2 * count)
    for i in range(2 * count):
        by_hash = (places[i] >> _HALF) * buckets >> _HALF
        places[i] = by_hash if fates[i] == OPEN else buckets + np.uint64(fates[i]) - _ONE

    differs = np.empty(count, np.uint64)
    low_places, high_places, high_shares = places[:count], places[count:], shares[count:]
    for i in range(count):
        differs[i] = low_places[i] ^ high_places[i]
    for word in range(words):
        lows, highs = children[word, :count], children[word, count:]
        for i in range(count):
            differs[i] |= lows[i] ^ highs[i]
    twins = buckets + np.uint64(TWINS)
    for i in range(count):
        twin = (differs[i] == _ZERO) | (q == 0)
        low_places[i] = twins if twin else low_places[i]
        shares[i] = mass[i] * q
        high_shares[i] = mass[i] if twin else mass[i] * p

    cursors = np.zeros(len(edges), np.uint64)
    for i in range(2 * count):
        cursors[places[i]] += _ONE
    for bucket in range(len(edges) - 1):
        edges[bucket + 1] = edges[bucket] + np.int64(cursors[bucket])
        cursors[bucket] = edges[bucket]
    source, target = children[0], dealt[0]
    for i in range(2 * count):
        place = cursors[places[i]]
        cursors[places[i]] = place + _ONE
        places[i], target[place], dealt_mass[place] = place, source[i], shares[i]
    for word in range(1, words):
        source, target = children[word], dealt[word]
        for i in range(2 * count):
            target[places[i]] = source[i]

    ends = edges[buckets:]
    failed = _total(dealt_mass[ends[FAILED] : ends[FAILED + 1]])
    return places, failed, _total(dealt_mass[ends[WORKED] : ends[WORKED + 1]])


@jit.helper
def _total(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@jit.kernel
def merge(
    dealt: States,
    dealt_mass: Array,
    edges: Array,
    bucket: int,
    states: States,
    mass: Array,
    offset: int,
    numbers: Array,
) -> int:
    """Write the bucket's distinct children and their summed mass from `offset` on; count them.

    `edges` has a row for each call of `deal`. Unless `numbers` is empty, it gets each child's
    number within the bucket.
    """
    words, record = dealt.shape[0], len(numbers) > 0
    buckets = np.uint64(edges.shape[1] - 1 - EXTRA_BUCKETS)
    size = longest = 0
    for piece in range(len(edges)):
        size += edges[piece, bucket + 1] - edges[piece, bucket]
        longest = max(longest, edges[piece, bucket + 1] - edges[piece, bucket])
    bits = 1
    while 1 << bits < 3 * size:
        bits += 1
    table = np.zeros(1 << bits, np.uint32)  # a state's number plus one, or 0 where vacant
    shift, wrap = np.uint64(64 - bits), np.uint64(len(table) - 1)
    hashes = np.empty(longest, np.uint64)
    firsts, sums = states[0, offset:], mass[offset:]
    base, count = np.uint64(offset), _ZERO
    for piece in range(len(edges)):
        start, stop = edges[piece, bucket], edges[piece, bucket + 1]
        _hash_into(hashes, dealt, start, stop)
        for i in range(stop - start):
            child = np.uint64(start + i)
            cell = hashes[i] * buckets >> shift  # the bits that the bucket left unused
            first = dealt[0, child]
            # Write it as if new. That spares a branch which no processor could predict.
            firsts[count], sums[count] = first, 0.0
            for word in range(1, words):
                states[word, base + count] = dealt[word, child]
            while True:
                held = np.uint64(table[cell])
                number = min(held - _ONE, count)
                differs = firsts[number] ^ first
                for word in range(1, words):
                    differs |= states[word, base + number] ^ dealt[word, child]
                if differs == _ZERO:
                    break
                cell = cell + _ONE & wrap
            table[cell] = number + _ONE
            sums[number] += dealt_mass[child]
            count += np.uint64(held == _ZERO)
            if record:
                numbers[child] = number
    return np.int64(count)
