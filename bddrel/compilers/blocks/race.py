"""Builds a module's diagram under several orders at once, and keeps the first that is finished.

The cost of an order cannot be told beforehand, and the orders differ a thousandfold. All get the
same number of steps; the one that gets through the most gates with them may run further ahead;
then the number doubles.
"""

import bisect
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bddrel.compilers.blocks.conjoin import BYTES_PER_NODE, Conjunctions
from bddrel.compilers.blocks.orders import candidates
from bddrel.compilers.blocks.program import Gates, Program
from bddrel.runtime.memory import MemoryLimit
from bddrel.runtime.progress import Progress

WHAT = "The diagram of these parts"
ADVICE = "Raise max_memory, or ask about a lower gate (top=, --top)."

_FIRST_STEPS = 1 << 13
_LEAD = 2  # doublings by which the leader runs ahead
_ONLY_TWO = 1 << 20  # steps after which the two best orders go on alone
_FORECAST = 1 << 25  # steps after which hopeless work is refused
_INSTALMENT = 1 << 20  # steps; then Python gets a turn
_SMALL_TABLE = 1 << 18  # nodes; up to here a table grows fourfold
_MOST_NODES = 1 << 29  # an edge is 32 bits


class Piece(NamedTuple):
    """A module's diagram over its own variables. Nodes 0 and 1 are the sinks, and 2 is the root."""

    variables: list[int]  # by level
    levels: NDArray[Any]
    low: NDArray[Any]
    high: NDArray[Any]


class _Runner:
    def __init__(self, gates: Gates, order: list[int]) -> None:
        program = Program(gates, order)
        self.order, self._ends = order, program.ends
        self.work = Conjunctions(len(order), np.array(program.lines, np.int32), program.output)
        self.reached: dict[int, float] = {}  # by steps, the gates done

    @property
    def gates_done(self) -> float:
        done = bisect.bisect_right(self._ends, self.work.line)
        if done == len(self._ends):
            return done
        start = self._ends[done - 1] if done else 0
        return done + (self.work.line - start) / (self._ends[done] - start)

    def piece(self) -> Piece:
        levels, low, high, root = self.work.result()
        if root < 2:  # a constant, behind a needless node
            levels, low, high = np.append(levels, 0), np.append(low, root), np.append(high, root)
        return Piece(self.order, levels, low, high)


def fastest_piece(gates: Gates, limit: MemoryLimit) -> Piece:
    """The diagram of the last of these gates."""
    runners: list[_Runner] = []
    with Progress("Compiling", len(gates)) as progress:
        for order in candidates(gates):
            if all(order != other.order for other in runners):
                runners.append(_Runner(gates, order))
                if _advance(runners[-1], _FIRST_STEPS, runners, limit):
                    return runners[-1].piece()
        shown = 0.0
        for doublings in itertools.count(1):
            steps = _FIRST_STEPS << doublings
            for runner in list(runners):
                if runner in runners and _advance(runner, steps, runners, limit):
                    return runner.piece()
            runners.sort(key=lambda runner: -runner.reached[steps])
            del runners[2 if steps >= _ONLY_TWO else len(runners) :]
            leader = runners[0]
            for ahead in range(1, _LEAD + 1):
                if leader in runners and _advance(leader, steps << ahead, runners, limit):
                    return leader.piece()
            if leader in runners and steps << _LEAD >= _FORECAST:
                limit.require(_forecast(leader, len(gates)), WHAT, ADVICE)
            progress.advance(max(leader.gates_done - shown, 0))
            shown = max(leader.gates_done, shown)
    raise AssertionError("the race ends with a diagram or a refusal")


def _advance(runner: _Runner, steps: int, runners: list[_Runner], limit: MemoryLimit) -> bool:
    """Run up to so many steps in all; is it finished? One that finds no room leaves the race."""
    work = runner.work
    while work.steps < steps and not work.done:
        work.advance(min(steps - work.steps, _INSTALMENT))
        if work.full and not work.done:
            capacity, live = work.capacity, work.collect()
            capacity *= 4 if capacity < _SMALL_TABLE else 2 if 3 * live > capacity else 1
            others = sum(other.work.capacity for other in runners if other is not runner)
            needed = BYTES_PER_NODE * (capacity + others) if capacity <= _MOST_NODES else math.inf
            if others and not limit.allows(needed):
                runners.remove(min(runners, key=lambda other: other.gates_done))
                if runner not in runners:
                    return False
            else:
                limit.require(needed, WHAT, ADVICE)
            work.resize(capacity)
    runner.reached.setdefault(steps, runner.gates_done)
    return work.done


def _forecast(runner: _Runner, gates: int) -> float:
    """The bytes at the end, if the work goes on growing from gate to gate as it has lately; but
    no more than if each gate that is left took as much as all so far.
    """
    steps = max(runner.reached)
    left, lately = gates - runner.gates_done, runner.gates_done - runner.reached[steps >> 4]
    growth = min(16 ** min(left / max(lately, 1), 8), 1 + left)
    return BYTES_PER_NODE * runner.work.capacity * growth
