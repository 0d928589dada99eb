"""A circuit that is compiled again, with a lower floor, whenever an answer is too rough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bddrel.circuit.circuit import Circuit
from bddrel.compilers.tree.compile import LOOSEN, TreeCompiler
from bddrel.errors import InputError, TooLargeError
from bddrel.model.chance import positive
from bddrel.runtime.arrays import Array
from bddrel.runtime.deadline import Deadline
from bddrel.runtime.memory import MaxMemory, MemoryLimit

_AIM = 0.4  # of the allowed error
_USUAL_POWER = 0.8  # the gap goes about as the floor to this power
_LEAST_FLOOR = 1e-290
_SMALL = 2_000_000  # terms, up to which one long step is cheaper than two short ones
_BYTES_A_TERM = 10


@dataclass(frozen=True)
class Effort:
    """What an answer may cost, and how far it may be off."""

    limit: MemoryLimit = field(default_factory=MemoryLimit)
    rel_error: float | None = None
    deadline: Deadline = field(default_factory=Deadline)
    settle: bool = False  # at a limit, make do with the best so far and do not refuse
    patience: float = 0.0  # despite a `rel_error`, be exact where that takes so few seconds

    @classmethod
    def of(cls, max_memory: MaxMemory, rel_error: float | None = None) -> "Effort":
        """From the user's arguments."""
        return cls(MemoryLimit(max_memory), checked_rel_error(rel_error))


def checked_rel_error(rel_error: float | None) -> float | None:
    """An error of 0 asks for the exact answer."""
    return None if rel_error is None else positive(rel_error, "rel_error", or_zero=True) or None


class Compilation(NamedTuple):
    """A circuit, with the values and the floor that decided which states it keeps."""

    circuit: Circuit
    p: Array
    q: Array
    floor: float


def compilation(
    compiler: TreeCompiler, p: Array, q: Array, floor: float, effort: Effort
) -> Compilation:
    return Compilation(compiler.compile(p, q, floor, effort.limit, effort.deadline), p, q, floor)


def guide_values(p: Array, q: Array) -> tuple[Array, Array]:
    """A certain component still has an importance, so its other state must not weigh nothing."""
    p, q = p.astype(float), q.astype(float)
    rare = np.minimum(p, q)
    least = np.median(rare[rare > 0]) / 10 if rare.any() else 1e-4
    rare = np.maximum(rare, least)
    return np.where(p < q, rare, 1 - rare), np.where(p < q, 1 - rare, rare)


def first_compilation(compiler: TreeCompiler, p: Array, q: Array, effort: Effort) -> Compilation:
    """At a floor that keeps about two failures near each other, or what fits the limits."""
    assert effort.rel_error is not None
    p, q = guide_values(p, q)
    rare = float(np.median(np.minimum(p, q))) if len(p) else 0.5
    floor = max(effort.rel_error * rare**2 / 10, min(rare**5, 1e-7), _LEAST_FLOOR)
    patient = Effort(effort.limit, effort.rel_error) if effort.settle else effort
    while True:
        try:
            return compilation(compiler, p, q, floor, patient if floor > 1e-4 else effort)
        except TooLargeError:
            if floor > 1e-4:
                raise
            floor = floor**0.5


def tightened(
    compiler: TreeCompiler,
    known: Compilation,
    p: Array,
    q: Array,
    excess_of: Callable[[Circuit], float],
    effort: Effort,
    aim: float = 1.0,
) -> Compilation:
    """A compilation whose error for these values is at most what is allowed.

    `excess_of` gives the one divided by the other. An `aim` below 1 leaves more of a margin.
    """
    excess = excess_of(known.circuit)
    if excess <= 1:
        return known
    best, least = known, excess
    guide_p, guide_q = guide_values(p, q)
    power, growth, failed_at = _USUAL_POWER, 0.0, 0.0
    try:
        if not (np.array_equal(guide_q, known.q) and np.array_equal(guide_p, known.p)):
            alike = np.all(np.abs(np.log(guide_q.mean() / known.q.mean())) < 0.5)
            known = (
                compilation(compiler, guide_p, guide_q, known.floor * aim, effort)
                if alike
                else first_compilation(compiler, p, q, effort)
            )
            excess = excess_of(known.circuit)
        while excess > 1:
            if excess < least:
                best, least = known, excess
            needed = min(_AIM * aim / excess, 0.25) ** (1 / power)
            if growth and not effort.settle and excess < math.inf:
                terms = len(known.circuit) * max(needed, 1e-100) ** (-growth / 2)
                effort.limit.require(_BYTES_A_TERM * terms, "This rel_error", LOOSEN)
            step = max(needed, 1e-4 if len(known.circuit) < _SMALL else 1e-2)
            floor = max(known.floor * step, math.sqrt(known.floor * failed_at))
            if len(known.circuit) < _SMALL and known.floor < 1e-20:
                floor = min(floor, known.floor * max(needed, known.floor**0.25))
            try:
                finer = compilation(
                    compiler, guide_p, guide_q, floor if floor > _LEAST_FLOOR else 0.0, effort
                )
            except TooLargeError:
                if failed_at or floor > known.floor / 8 or effort.deadline.passed:
                    raise
                failed_at = floor
                continue
            finer_excess, fall = excess_of(finer.circuit), math.log(known.floor / floor)
            if 0 < finer_excess < excess < math.inf:
                power = min(max(math.log(excess / finer_excess) / fall, 0.4), 1.0)
            if len(finer.circuit) > _SMALL:
                growth = max(math.log(len(finer.circuit) / len(known.circuit)) / fall, 0.0)
            known, excess = finer, finer_excess
    except TooLargeError as error:
        if effort.settle:
            return best
        assert effort.rel_error is not None
        reached = least * effort.rel_error
        so_far = f" The best so far was {reached:.2g}." if reached < 1 else ""
        raise TooLargeError(f"{error}{so_far}") from None
    return known


def below_rounding(rel_error: float, rounding: float) -> InputError:
    return InputError(
        f"rel_error is {rel_error:.3g}, but rounding alone may come to {rounding:.2g} in a network "
        "of this size. Give a larger one, or none."
    )
