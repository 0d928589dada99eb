"""Moves a level of states, each with its probability mass, through a schedule one step at a time.

A level is held in shards. How it is cut depends on its size alone, never on the number of
threads, so sums are always taken in one order and results agree to the last bit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bddrel.compilers.frontier import intern
from bddrel.compilers.frontier.kind import Kind, States
from bddrel.runtime import jit
from bddrel.runtime.memory import TRY_APPROXIMATION, MemoryLimit
from bddrel.runtime.threads import Team

Array = NDArray[Any]

TO_FAILURE, TO_SUCCESS, FIRST_STATE = range(3)  # where a recorded child leads

_SHARD = 12_000  # states, so that a shard's table and children stay in the second-level cache
_MOST_SHARDS = 1024
_NO_NUMBERS = np.empty(0, np.uint32)


class Shard(NamedTuple):
    states: States
    mass: NDArray[np.float64]


class Outcome(NamedTuple):
    """What one step decided."""

    failed: float
    worked: float
    targets: Array | None  # on request: the low and the high child of each state, in two rows


class Sweep:
    """The current level, and the room in which the next is built."""

    def __init__(self, kind: Kind, limit: MemoryLimit, team: Team) -> None:
        self.kind = kind
        self.shards = [Shard(np.zeros((1, 1), np.uint64), np.ones(1))]
        self.size = 1
        self.reserved = 0  # bytes that the caller holds
        self._limit, self._team = limit, team
        self._dealt, self._merged = _Room(), _Room()
        self._visited = 0

    def bytes_for(self, states: float, words: int | None = None) -> float:
        """The memory that a step from a level of this size takes."""
        return 2 * 2 * states * 8 * ((words or len(self.shards[0].states)) + 1)

    def require(self, needed: float) -> None:
        width = self.kind.schedule.widths.max()
        what = f"The exact sweep, with a frontier of {width} nodes,"
        self._limit.require(needed + self.reserved, what, TRY_APPROXIMATION)

    def advance(self, index: int, p: float, q: float, *, record: bool = False) -> Outcome:
        """Decide step `index`, whose component works with `p` and fails with `q`."""
        parents, size = self.shards, self.size
        words = self.kind.words(index, len(parents[0].states))
        self._visited += size + 10
        jit.expect(self._visited * self.kind.effort)
        if not self._dealt.holds(words, 2 * size):
            self.require(self.bytes_for(size, words))
        dealt, dealt_mass = self._dealt.take(words, 2 * size)
        buckets = _shard_count(size)
        edges = np.empty((len(parents), buckets + intern.EXTRA_BUCKETS + 1), np.int64)
        start = 0
        for row, shard in zip(edges, parents, strict=True):
            row[0], start = start, start + 2 * len(shard.mass)

        def deal(piece: int) -> tuple[Array | None, float, float]:
            states, mass = parents[piece]
            children, fates = self.kind.children(index, _with_words(states, words))
            places, failed, worked = intern.deal(
                children, fates, mass, p, q, dealt, dealt_mass, edges[piece]
            )
            return places if record else None, failed, worked

        places, failed, worked = zip(*self._team.map(deal, len(parents)), strict=True)
        self.shards = parents = []  # their room is used again
        numbers = np.empty(2 * size, np.uint32) if record else _NO_NUMBERS
        offsets = (edges.sum(axis=0) - edges[:, 0].sum()).tolist() if buckets > 1 else [0]
        states, mass = self._merged.take(words, 2 * size)

        def merge(bucket: int) -> Shard:
            start = offsets[bucket]
            count = intern.merge(dealt, dealt_mass, edges, bucket, states, mass, start, numbers)
            return Shard(states[:, start : start + count], mass[start : start + count])

        self.replace(self._team.map(merge, buckets))
        targets = _targets(places, numbers, edges, self.shards) if record else None
        return Outcome(math.fsum(failed), math.fsum(worked), targets)

    def replace(self, shards: list[Shard]) -> None:
        """Make these the current level, less the last words where those are zero throughout."""
        words = used = len(shards[0].states)
        while used > 1 and not any(shard.states[used - 1].any() for shard in shards):
            used -= 1
        self.shards = shards if used == words else [Shard(s[:used], mass) for s, mass in shards]
        self.size = sum(len(shard.mass) for shard in shards)


class _Room:
    """Memory for states and their mass that is kept between levels: fresh pages are slow."""

    def __init__(self) -> None:
        self._cells = np.empty(0, np.uint64)

    def holds(self, words: int, count: int) -> bool:
        return (words + 1) * count <= len(self._cells)

    def take(self, words: int, count: int) -> tuple[States, NDArray[np.float64]]:
        if not self.holds(words, count):
            cells = (words + 1) * count
            del self._cells
            self._cells = np.empty(cells + min(3 * cells, 1 << 22), np.uint64)
        table = self._cells[: (words + 1) * count].reshape(words + 1, count)
        return table[:words], table[words].view(np.float64)


def _shard_count(states: int) -> int:
    """One, or an even number, which two threads share fairly."""
    return 1 if states < _SHARD else min(2 * -(-states // (2 * _SHARD)), _MOST_SHARDS)


def _with_words(states: States, words: int) -> States:
    if len(states) == words:
        return np.ascontiguousarray(states)
    resized = np.zeros((words, states.shape[1]), np.uint64)
    resized[: len(states)] = states[:words]
    return resized


def _targets(places: tuple[Array, ...], numbers: Array, edges: Array, shards: list[Shard]) -> Array:
    """Follow each child through its bucket to its number in the new level."""
    twin = np.iinfo(np.int32).max
    firsts = FIRST_STATE + np.cumsum([0] + [len(shard.mass) for shard in shards[:-1]])
    firsts = np.append(firsts, [TO_FAILURE, TO_SUCCESS, twin]).astype(np.uint32)
    for row in edges:
        numbers[row[len(shards)] : row[-1]] = 0
        numbers[row[0] : row[-1]] += np.repeat(firsts, np.diff(row))
    found = [numbers.take(piece.view(np.int64)).view(np.int32).reshape(2, -1) for piece in places]
    targets = np.concatenate(found, axis=1)
    np.copyto(targets[0], targets[1], where=targets[0] == twin)
    return targets
