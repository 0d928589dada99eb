"""How far rounding can move what the passes over a circuit give.

The passes only add and multiply numbers that are not negative, so each operation moves a result by
at most `EPSILON` of itself, and it is enough to count the operations behind it.
"""

import numpy as np

from bddrel.circuit.circuit import FIRST_INPUT, ONE, Circuit
from bddrel.runtime import jit
from bddrel.runtime.arrays import Array
from bddrel.runtime.floats import EPSILON


def rounding_share(circuit: Circuit, allowed: float = 0.0) -> float:
    """The share by which rounding can have moved any output or slope.

    A rough bound is free. A close one takes passes, so it is found only where the rough one is not
    far below `allowed`, and the circuit then keeps it.
    """
    every_operation = 6 * len(circuit)  # of both passes
    if circuit.roundings is None and every_operation * EPSILON > 0.05 * allowed > 0:
        circuit.roundings = _most_roundings(circuit)
    roundings = every_operation if circuit.roundings is None else circuit.roundings
    return 1.01 * EPSILON * (roundings + circuit.inputs + 16)


def _most_roundings(circuit: Circuit) -> int:
    """The most roundings that lie behind any one product in an output, or in a slope of one."""
    depths = np.zeros(circuit.cells, np.int64)
    depths[FIRST_INPUT : FIRST_INPUT + circuit.inputs] = 1  # p + q is 1 only to within one
    for runs, targets in circuit.stretches(2):
        _count_roundings(runs, targets, depths)
    back = np.zeros(circuit.cells, np.int64)
    for runs, targets in circuit.stretches(3)[::-1]:
        _count_roundings_back(runs, targets, depths, back)
    return int(max(depths[:ONE].max(), back[FIRST_INPUT:].max()))


@jit.kernel_in_place
def _count_roundings(runs: Array, targets: Array, depths: Array) -> None:
    term = np.uint64(0)
    for run in range(len(runs)):
        depth, b, length = depths[runs[run, 0]] + 1, runs[run, 1], runs[run, 2]
        for k in range(length):
            target = targets[term + np.uint64(k)]
            depths[target] = max(depths[target], depth + depths[b + np.uint64(k)]) + 1
        term += length


@jit.kernel_in_place
def _count_roundings_back(runs: Array, targets: Array, depths: Array, back: Array) -> None:
    term = np.uint64(len(targets))
    for run in range(len(runs) - 1, -1, -1):
        a, b, length = runs[run, 0], runs[run, 1], runs[run, 2]
        term -= length
        total = 0
        for k in range(length):
            above, other = back[targets[term + np.uint64(k)]] + 1, b + np.uint64(k)
            total = max(total, above + depths[other]) + 1
            back[other] = max(back[other], above + depths[a]) + 1
        back[a] = max(back[a], total) + 1
