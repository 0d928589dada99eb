"""The state kind for directed networks: which frontier nodes reach which.

A state is a list of sets. The first are the rows, one a slot: the slots, itself included, that
reach this one. A row that the root reaches is just {ROOT}, and a failed node's row is empty. Then
come the needs: the rows of terminals that left the frontier unreached. The root must yet reach a
slot of each. A set is one or more limbs of up to 64 bits, and limbs are packed into words.
"""

from typing import Any

import numpy as np

from bddrel.compilers.frontier.state_kind import (
    FAILS,
    OPEN,
    WORKS,
    Children,
    Connectivity,
    States,
    unchanged,
)
from bddrel.graph.schedule import NOWHERE, Decides, Schedule
from bddrel.runtime import jit
from bddrel.runtime.arrays import Array

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_ROOT = _ONE  # bit 0 of a set; slot s is bit s + 1

# What a slot is after a step, as flags.
_SENDS = 1  # it has a link out still to come
_RECEIVES = 2  # it has a link in still to come
_TERMINAL = 4
_LEAVES = 8
_ENTERS = 16
_IS_ROOT = 32


class Reach(Connectivity):
    """Works once the root reaches every terminal; fails once it no longer can."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._slots = schedule.slots()
        self._rows = max(self._slots.values()) + 1
        self._limb_bits = min(self._rows + 1, 64)
        self._limbs = -(-(self._rows + 1) // 64)
        self._flags = self._slot_flags()
        self.effort = 40 * self._rows

    def words(self, index: int, used: int) -> int:
        per_word = 64 // self._limb_bits
        leaving = int(np.sum(self._flags[index] & (_TERMINAL | _LEAVES) == _TERMINAL | _LEAVES))
        limbs = max(used * per_word, self._rows * self._limbs) + leaving * self._limbs
        return -(-limbs // (per_word * self._limbs)) * self._limbs

    def children_if(self, index: int, states: States, complete: bool) -> Children:
        schedule, step = self.schedule, self.schedule.steps[index]
        if step.decides is Decides.TERMINAL:
            return unchanged(states, failure_is_fatal=True)
        return _children(
            states,
            self._flags[index],
            np.array([self._slots[step.u], self._slots[step.v]]),
            0 if step.u == step.v else 1 if step.one_way else 2,
            step.decides is Decides.NODE,
            index >= schedule.first[schedule.network.root],
            complete,
            self._limb_bits,
        )

    def _slot_flags(self) -> Array:
        schedule, network = self.schedule, self.schedule.network
        last_out: dict[int, int] = {}
        last_in: dict[int, int] = {}
        for index, step in enumerate(schedule.steps):
            if step.u not in (NOWHERE, step.v):
                last_out[step.u] = last_in[step.v] = index
                if not step.one_way:
                    last_out[step.v] = last_in[step.u] = index
        flags = np.zeros((len(schedule.steps), self._rows), np.uint8)
        terminals = set(network.terminals)
        for node, slot in self._slots.items():
            first, last, column = schedule.first[node], schedule.last[node], flags[:, slot]
            column[first : last_out.get(node, 0)] |= _SENDS
            column[first : last_in.get(node, 0)] |= _RECEIVES
            column[first : last + 1] |= _TERMINAL if node in terminals else 0
            column[first] |= _ENTERS | (_IS_ROOT if node == network.root else 0)
            column[last] |= _LEAVES
        return flags


@jit.kernel
def _children(
    states: States,
    flags: Array,
    ends: Array,
    arcs: int,
    is_node: bool,
    root_seen: bool,
    complete: bool,
    limb_bits: int,
) -> Children:
    words, count = states.shape
    rows, limbs, per_word = len(flags), len(flags) // 64 + 1, 64 // limb_bits
    room = words * per_word // limbs
    children = np.zeros((words, 2 * count), np.uint64)
    fates = np.empty(2 * count, np.uint8)
    sets = np.zeros((room + 1, limbs), np.uint64)  # the last is scratch
    flat = sets.reshape(-1)
    word_of = np.arange(room * limbs) // per_word
    shift_of = (np.arange(room * limbs) % per_word * limb_bits).astype(np.uint64)
    limb_mask = ~_ZERO >> np.uint64(64 - limb_bits)
    receivers = np.zeros(limbs, np.uint64)
    receivers[0] = _ROOT
    for slot in range(rows):
        if flags[slot] & _RECEIVES:
            receivers[(slot + 1) >> 6] |= _bit(slot)
    for child in range(2 * count):
        works, parent = child >= count, child % count
        for limb in range(room * limbs):
            flat[limb] = states[word_of[limb], parent] >> shift_of[limb] & limb_mask
        for slot in ends:
            if flags[slot] & _IS_ROOT:
                sets[slot, 0] = _ROOT
            elif flags[slot] & _ENTERS and (works or not is_node):
                sets[slot, (slot + 1) >> 6] = _bit(slot)
        used = rows
        while used < room and not _is_empty(sets, used):
            used += 1
        for arc in range(arcs if works else 0):
            _add_arc(sets, used, ends[arc], ends[1 - arc])
        used, fates[child] = _settle(sets, used, flags, receivers, root_seen, complete)
        for limb in range(used * limbs):
            children[word_of[limb], child] |= flat[limb] << shift_of[limb]
    return children, fates


@jit.helper
def _add_arc(sets: Array, used: int, tail: int, head: int) -> None:
    """Whatever `head` reaches is now reached by all that reaches `tail`."""
    for index in range(used):
        if sets[index, (head + 1) >> 6] & _bit(head):
            for limb in range(sets.shape[1]):
                sets[index, limb] |= sets[tail, limb]


@jit.helper
def _settle(
    sets: Array, used: int, flags: Array, receivers: Array, root_seen: bool, complete: bool
) -> tuple[int, int]:
    """Forget all that no longer matters. Returns the number of sets left, and the fate."""
    rows = len(flags)
    for index in range(used):
        reached = sets[index, 0] & _ROOT
        for limb in range(sets.shape[1]):
            sets[index, limb] &= _ZERO if reached else receivers[limb]
        sets[index, 0] |= reached
    waiting = root_sends = False
    for index in range(used):
        if index >= rows or flags[index] & _TERMINAL:
            if _is_empty(sets, index):
                return 0, FAILS
            waiting |= sets[index, 0] != _ROOT
    if complete and not waiting:
        return 0, WORKS
    for slot in range(rows):
        root_sends |= flags[slot] & _SENDS != 0 and sets[slot, 0] == _ROOT
        if flags[slot] & _TERMINAL and flags[slot] & _LEAVES:
            _copy(sets, slot, used)
            used += 1
        if flags[slot] & _LEAVES or not flags[slot] & (_SENDS | _TERMINAL):
            for limb in range(sets.shape[1]):
                sets[slot, limb] = _ZERO
    if root_seen and not root_sends:
        return 0, FAILS
    return _tidy_needs(sets, used, flags), OPEN


@jit.helper
def _tidy_needs(sets: Array, used: int, flags: Array) -> int:
    """Sort the needs, and drop those that are met or follow from another terminal's."""
    rows, scratch = len(flags), len(sets) - 1
    for index in range(rows + 1, used):
        _copy(sets, index, scratch)
        while index > rows and _sorts_before(sets, scratch, index - 1):
            _copy(sets, index - 1, index)
            index -= 1
        _copy(sets, scratch, index)
    kept = rows
    for index in range(rows, used):  # a subset sorts before its supersets
        follows = sets[index, 0] == _ROOT
        for other in range(kept):
            if other >= rows or flags[other] & (_TERMINAL | _LEAVES) == _TERMINAL:
                follows |= _is_subset(sets, other, index)
        if not follows:
            _copy(sets, index, kept)
            kept += 1
    return kept


@jit.helper
def _bit(slot: int) -> Any:
    return _ONE << np.uint64((slot + 1) & 63)


@jit.helper
def _is_empty(sets: Array, index: int) -> bool:
    members = _ZERO
    for limb in range(sets.shape[1]):
        members |= sets[index, limb]
    return members == _ZERO


@jit.helper
def _is_subset(sets: Array, small: int, large: int) -> bool:
    outside = _ZERO
    for limb in range(sets.shape[1]):
        outside |= sets[small, limb] & ~sets[large, limb]
    return outside == _ZERO


@jit.helper
def _sorts_before(sets: Array, a: int, b: int) -> bool:
    for limb in range(sets.shape[1]):
        if sets[a, limb] != sets[b, limb]:
            return sets[a, limb] < sets[b, limb]
    return False


@jit.helper
def _copy(sets: Array, source: int, target: int) -> None:
    for limb in range(sets.shape[1]):
        sets[target, limb] = sets[source, limb]
