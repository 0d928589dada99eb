"""From a problem to its circuit: finds the tree, and gives the joining kernel its memory."""

import math
from functools import cached_property, partial

import numpy as np

from bddrel.circuit.circuit import FIRST_INPUT, Circuit, circuit_bytes
from bddrel.compilers.tree import records
from bddrel.compilers.tree.joins import join_tables
from bddrel.compilers.tree.problem import Problem
from bddrel.compilers.tree.records import Space
from bddrel.compilers.tree.search import better_tree, first_tree
from bddrel.compilers.tree.shape import Tree
from bddrel.errors import TooLargeError
from bddrel.runtime import jit
from bddrel.runtime.arrays import Array
from bddrel.runtime.deadline import Deadline
from bddrel.runtime.memory import MemoryLimit
from bddrel.runtime.progress import Progress
from bddrel.runtime.watch import watched

TRY_REL_ERROR = "Let unlikely states go with a rel_error, such as 1e-6, or raise max_memory."
LOOSEN = "Give a larger rel_error, or raise max_memory."

_MOST_CELLS = 2**31 - 2**27
_LEAST_SHARE = 0.02  # of the predicted terms; with failing nodes, down to 0.007 was seen
_TELLING_TERMS, _CAUTION = 4_000_000, 0.8  # from here, the rest is foreseen from the work so far
_USUAL_Q = 0.01


class TreeCompiler:
    """One tree for a problem, on which it can be compiled for ever other values and floors."""

    def __init__(self, problem: Problem, tree: Tree | None = None) -> None:
        self.problem, self._tree = problem, tree
        self._searched = self._improved = tree is not None

    def tree(self, deadline: Deadline | None = None, *, for_exact: bool = False) -> Tree | None:
        """None if the network is too wide for any tree, or the time ran out."""
        deadline = deadline or Deadline()
        if not self._searched:
            self._tree = first_tree(self.problem, deadline)
            self._searched = self._tree is not None or not deadline.passed
        if for_exact and self._tree is not None and not self._improved:
            self._tree, self._improved = better_tree(self.problem, self._tree, deadline), True
        return self._tree

    def exact_terms(self, tree: Tree) -> float:
        """Predicted: a pair of states makes a term, and one more for each way to mark it."""
        return (
            tree.pairs * (1, 1 + 0.5 * tree.width, 1 + 0.3 * tree.width**2)[self.problem.most_marks]
        )

    def fewest_exact_terms(self) -> float:
        """A low guess, for refusals."""
        return math.inf if (tree := self.tree()) is None else _LEAST_SHARE * self.exact_terms(tree)

    @cached_property
    def usual_values(self) -> tuple[Array, Array]:
        """A guide for when the components have no values."""
        q = np.full(self.problem.components, _USUAL_Q)
        return 1 - q, q

    def exact(self, limit: MemoryLimit, deadline: Deadline | None = None) -> Circuit:
        return self.compile(*self.usual_values, 0.0, limit, deadline)

    def compile(
        self, p: Array, q: Array, floor: float, limit: MemoryLimit, deadline: Deadline | None = None
    ) -> Circuit:
        """The circuit of the pairs of states that weigh at least `floor`, under these values."""
        deadline = deadline or Deadline()
        tree = self.tree(deadline, for_exact=not floor)
        if tree is None and deadline.passed:
            raise _out_of_time()
        if tree is None or tree.steps is None:
            raise TooLargeError(
                "The network is too wide for a tree decomposition. "
                "For the chance of connection, use bounds() or estimate()."
            )
        what, advice = (
            ("The exact answer", TRY_REL_ERROR) if not floor else ("This rel_error", LOOSEN)
        )
        if not floor:
            limit.require(4 * self.fewest_exact_terms(), what, advice)
        steps, conditions = tree.steps
        jit.expect(200 * len(steps) + 50 * self.exact_terms(tree))
        space, guide = _first_space(len(steps)), np.concatenate([p, q]).astype(float)
        count, marked = space.used, len(self.problem.marked)
        count[records.CELLS] = FIRST_INPUT + len(guide) + marked
        share = np.cumsum(np.ones(len(steps)) if floor else steps["pairs"] + 1)
        share = np.append(share / share[-1], 1)  # of the work, up to and with each step
        with Progress("Joining tables", 1) as progress:
            shown = np.zeros(1)

            def report() -> None:
                progress.advance(share[count[records.NEXT_STEP]] - shown[0])
                shown[0] = share[count[records.NEXT_STEP]]

            while True:
                arguments = steps, conditions, guide, float(floor), self.problem.most_marks
                go_on = partial(join_tables, space, *arguments)
                short = watched(go_on, count[records.STOP :], deadline, report)
                if count[records.CELLS] > _MOST_CELLS:
                    raise TooLargeError(f"{what} passes 2**31 states. {advice}")
                if short == records.DONE:
                    break
                if short == records.PAUSED or deadline.passed:
                    raise _out_of_time()
                if not floor and count[records.TARGETS] > _TELLING_TERMS:
                    ahead = (1 / share[count[records.NEXT_STEP]]) ** _CAUTION
                    limit.require(_circuit_bytes(count) * ahead, what, advice)
                space = _grown(space, short, partial(limit.require, what=what, advice=advice))
                report()
        limit.require(_bytes_in_use(space), what, advice)
        return Circuit(
            self.problem.components,
            marked,
            int(count[records.CELLS]),
            space.runs[: count[records.RUNS]],
            space.targets[: count[records.TARGETS]],
            space.whole[: count[records.WHOLE]],
            exact=not count[records.DROPPED],
            working_bytes=_working_bytes(space),
        )


def _out_of_time() -> TooLargeError:
    return TooLargeError("The time ran out. Raise the time limit, or give a larger rel_error.")


def _first_space(steps: int) -> Space:
    scratch = 512 if steps < 2000 else 8192
    return Space(
        runs=np.empty((16 * steps + 1024, 3), np.int32),
        targets=np.empty(64 * steps + 4096, np.int32),
        tables=np.zeros(steps // 2 + 2, records.TABLE),
        **_state_stack(1024),
        sets=np.empty((2048, 4), np.int64),
        entries=np.empty((2048, 2), np.int64),
        **_state_scratch(scratch),
        **_set_scratch(8 * scratch),
        **_entry_scratch(8 * scratch),
        blocks=np.empty((2 * records.MOST_NODES, 4), np.int64),
        component_at=np.zeros(records.MOST_CONDITIONS, np.int64),
        whole=np.empty((steps // 2, 3), np.int64),
        used=np.zeros(records.STOP + 1, np.int64),
    )


def _state_stack(size: int) -> dict[str, Array]:
    return {"states": np.empty(size, records.STATE), "firsts": np.empty((size, 3), np.int64)}


def _state_scratch(size: int) -> dict[str, Array]:
    return {
        "new_states": np.empty(size, records.STATE),
        "state_hash": np.empty(4 * size, np.int32),
        "order": np.empty((2, size), np.int32),
    }


def _set_scratch(size: int) -> dict[str, Array]:
    return {"new_sets": np.empty((size, 4), np.int64), "block_entries": np.empty(size, np.int32)}


def _entry_scratch(size: int) -> dict[str, Array]:
    return {
        "new_entries": np.empty(size, records.ENTRY),
        "entry_hash": np.empty(4 * size, np.int32),
        "cells": np.empty(size, np.int32),
    }


def _grown(space: Space, field: int, require: "partial[None]") -> Space:
    """With more room in this field. Scratch grows fourfold, since its join starts again."""
    old, scratch = space[field], field >= records.NEW_STATES
    size = max(int(space.used[records.WANTED] * 1.2), len(old) * (4 if scratch else 2))
    row, held = old[:1].nbytes, 0 if scratch else int(space.used[field])
    require(_bytes_in_use(space) + row * max(size // 2, int(space.used[records.WANTED])))
    makers = {
        records.STATES: _state_stack,
        records.NEW_STATES: _state_scratch,
        records.NEW_SETS: _set_scratch,
        records.NEW_ENTRIES: _entry_scratch,
    }
    if field in makers:
        larger = makers[field](size)
    else:
        larger = {Space._fields[field]: np.empty((size, *old.shape[1:]), old.dtype)}
    for name, array in larger.items():
        if held:
            array[:held] = getattr(space, name)[:held]
    return space._replace(**larger)


def _bytes_in_use(space: Space) -> int:
    return _circuit_bytes(space.used) + _working_bytes(space)


def _circuit_bytes(count: Array) -> int:
    """Of the circuit's arrays, only the part that was written to takes any room."""
    return circuit_bytes(*count[[records.RUNS, records.TARGETS, records.CELLS]].tolist())


def _working_bytes(space: Space) -> int:
    """Of the stacks and the scratch, about half has been written to."""
    return sum(array.nbytes for array in space[records.STATES : Space._fields.index("blocks")]) // 2
