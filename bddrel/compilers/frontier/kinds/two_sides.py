"""The state kind for the minimal cuts of a connected network in which only two-way links fail.

Failed links are a minimal cut if they are just those between two sides, each of which is connected
and holds a terminal. So a state puts each frontier node on a side, beside the partition that the
working links make. A block that closes must be a whole side, and then no further link may fail.

The links swept so far may lie in several *pieces*, which do not touch yet. Sides are told apart
only within a piece, and the link that unites two pieces swaps the sides of one as need be.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bddrel.compilers.frontier.bitwise import ZERO, Word
from bddrel.compilers.frontier.kinds.partition import Partition
from bddrel.compilers.frontier.state_kind import FAILS, OPEN, WORKS, Children, StateKind, States
from bddrel.graph.schedule import Schedule
from bddrel.model.network import PERFECT, Link
from bddrel.runtime.arrays import Array

WIDEST = 29  # nodes on the frontier; with the two that may enter, each has a bit in half a word

_HALF = np.uint64(32)
_SIDES, _CLOSED = np.uint64(2**31 - 1), np.uint64(2**31)


class _Masks(NamedTuple):
    """Sets of nodes at one step, with a bit for each one's slot."""

    u: Word
    v: Word
    piece: Word  # the nodes in the piece that holds the link
    swappable: Word  # those in the piece of v, if that was another piece than u's
    new_terminals: Word
    leaving: Word  # one node at most
    first_staying: Word  # of the piece's other nodes, the one in the lowest slot


class TwoSides(StateKind):
    """Works for just those sets of failed links that are minimal cuts.

    The first word has, by slot, each node's side; a bit for "a side has closed"; and in its upper
    half, by slot, whether the node's side holds a terminal. The other words are a partition.
    """

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = _leaving_singly(schedule)
        self._inner = Partition(self.schedule, all_marked=True)
        self._masks = _masks_by_step(self.schedule)

    def words(self, index: int, used: int) -> int:
        return 1 + self._inner.words(index, used)

    def children(self, index: int, states: States) -> Children:
        at, count = self._masks[index], states.shape[1]
        partitions, inner_fates = self._inner.children_if(index, states[1:], False)

        # The link fails if and only if its ends are on different sides.
        own, fails = np.tile(states[0], 2), np.arange(2 * count) < count
        sides, closed = own & _SIDES, own & _CLOSED != 0
        unsuited = _any_of(sides, at.u) ^ _any_of(sides, at.v) ^ fails
        sides ^= at.swappable * unsuited
        wrong = closed & fails | (False if at.swappable else unsuited)
        fed = own >> _HALF | at.new_terminals
        for side in (sides & at.piece, ~sides & at.piece):
            fed |= side * _any_of(fed, side)

        # A node may leave. Swapping a piece's sides changes nothing, so its first node gets side 0.
        staying = at.piece & ~at.leaving
        its_side = (sides ^ at.piece * ~_any_of(sides, at.leaving)) & staying
        whole_side = (its_side == 0) & _any_of(fed, at.leaving)
        sides ^= staying * _any_of(sides, at.first_staying)
        sides, fed = sides & ~at.leaving, fed & ~at.leaving

        # One side closes on the way, and leaves all else on the other. That closes at the end.
        closes, is_last = inner_fates == FAILS, index + 1 == len(self._masks)
        wrong |= closes & ~(whole_side & (sides == 0) & (closed == is_last))
        fates = np.where(wrong, FAILS, WORKS if is_last else OPEN).astype(np.uint8)
        own = sides | _CLOSED * (closed | closes) | fed << _HALF
        return np.vstack([own, partitions]), fates


def _any_of(sets: Array, nodes: Word) -> Array:
    return np.asarray(sets & nodes != ZERO)


def _leaving_singly(schedule: Schedule) -> Schedule:
    """Where both ends of a link would leave together, a perfect loop keeps one a step longer."""
    links = []
    for index, step in enumerate(schedule.steps):
        links.append(Link(step.u, step.v, False, step.component))
        if step.u != step.v and schedule.last[step.u] == schedule.last[step.v] == index:
            links.append(Link(step.v, step.v, False, PERFECT))
    return Schedule(replace(schedule.network, links=tuple(links)), range(len(links)))


def _masks_by_step(schedule: Schedule) -> list[_Masks]:
    bit = {node: 1 << slot for node, slot in schedule.slots().items()}
    terminals = set(schedule.network.terminals)
    pieces: dict[int, set[int]] = {}  # for each frontier node, those of its piece
    masks = []
    for index, step in enumerate(schedule.steps):
        ends = {step.u, step.v}
        first, second = pieces.get(step.u, {step.u}), pieces.get(step.v, {step.v})
        new_terminals = {node for node in ends & terminals if node not in pieces}
        leaving = {node for node in ends if schedule.last[node] == index}
        staying = (first | second) - leaving
        lowest = sorted(staying, key=bit.__getitem__)[:1]
        sets = [step.u], [step.v], first | second, second - first, new_terminals, leaving, lowest
        masks.append(_Masks(*(np.uint64(sum(bit[node] for node in nodes)) for nodes in sets)))
        pieces.update(dict.fromkeys(staying, staying))
    return masks
