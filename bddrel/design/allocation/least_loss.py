"""Picks one assembly for each subsystem in series, with the least total loss within a budget.

A loss is minus the logarithm of a reliability, so losses add. The subsystems are joined one by one.
Partial designs are dropped when a cheaper one is as good, or when prices on the resources show that
they cannot beat the best design known. A sweep keeps only so many; it is repeated with more room
until it drops nothing else, and that is the proof.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bddrel.design.goals import TIE
from bddrel.errors import TooLargeError
from bddrel.runtime.arrays import Array
from bddrel.runtime.deadline import Deadline
from bddrel.runtime.memory import MemoryLimit
from bddrel.runtime.progress import Progress

_FIRST_WIDTH, _WIDENING = 32, 8
_MOST_ROWS = 10_000_000  # in one step, which cannot be interrupted
_FEW_PAIRS, _PAIRS_PER_PLACE = 20_000, 8  # a step weighs this many, to fill its width
_ROUNDING = 1e-14
_BYTES_PER_NUMBER = 40
_STALE_PRICES = 1e-3  # the solver's tolerances are absolute, so it must know the size of the loss


@dataclass(frozen=True)
class Menu:
    """The assemblies of one subsystem: each one's loss, and its use of the limited resources."""

    loss: Array
    use: Array


@dataclass(frozen=True)
class Selection:
    picks: list[int] | None  # None if no design was found
    bound: float  # no design has a lower loss
    complete: bool
    loss: float  # of the picks
    prices: Array  # the loss that a step of each resource saves


def thinned(use: Array, loss: Array) -> Array:
    """The rows that none beats with less of the last resource and the same of the others."""
    if not len(loss) or not use.shape[1]:
        return np.argsort(loss)[:1]
    order = np.lexsort((loss, *use.T[::-1]))
    others = use[order, :-1]
    group = np.concatenate([[0], (others[1:] != others[:-1]).any(axis=1).cumsum()])
    rank = np.unique(loss[order], return_inverse=True)[1] - group * len(loss)
    lowest = np.minimum.accumulate(rank)  # each group's ranks lie below those of the one before
    return order[np.concatenate([[True], lowest[1:] < lowest[:-1]])]


def require_room(rows: float, resources: int) -> None:
    advice = "Set or lower max_copies, or round the amounts to fewer digits."
    if rows > _MOST_ROWS:
        raise TooLargeError(f"This allocation has {rows:,.0f} partial designs to weigh. {advice}")
    MemoryLimit().require(rows * _BYTES_PER_NUMBER * (resources + 2), "This allocation", advice)


def least_loss(menus: Sequence[Menu], budget: Array, deadline: Deadline, scale: float) -> Selection:
    """`scale` is a guess at the size of the least loss."""
    picks, best, bound, width = None, math.inf, 0.0, _FIRST_WIDTH
    prices = _prices(menus, budget, scale)
    while True:
        try:
            found, dropped = _sweep(menus, budget, prices, best * (1 - TIE), width, deadline)
        except TooLargeError:
            if picks is None:
                raise
            return Selection(picks, float(bound), False, best, prices)
        if found is not None:
            picks, best = found, sum(m.loss[i] for m, i in zip(menus, found, strict=True))
        bound = max(bound, min(dropped, best))
        if (complete := dropped >= best * (1 - TIE)) or deadline.passed:
            return Selection(picks, float(bound), bool(complete), best, prices)
        if 0 < best < _STALE_PRICES * scale:
            scale, prices = best, _prices(menus, budget, best)
        else:
            width *= _WIDENING


def _sweep(
    menus: Sequence[Menu],
    budget: Array,
    prices: Array,
    cutoff: float,
    width: int,
    deadline: Deadline,
) -> tuple[list[int] | None, float]:
    """The best design found below `cutoff`, and the lowest bound dropped for want of room."""
    priced = [menu.loss + menu.use.astype(float) @ prices for menu in menus]
    worth = float(budget.astype(float) @ prices)
    base = sum(values.min() for values in priced) * (1 - _ROUNDING) - worth * (1 + _ROUNDING)
    room = budget - sum(menu.use.min(axis=0) for menu in menus)
    loss, use, bound = np.zeros(1), np.zeros((1, len(budget)), budget.dtype), np.array([base])
    trail, dropped = [], math.inf
    with Progress("Allocating", len(menus)) as progress:
        for menu, values in zip(menus, priced, strict=True):
            room = room + menu.use.min(axis=0)
            regret = (values - values.min()) * (1 - _ROUNDING)
            width = _FIRST_WIDTH if deadline.passed else width
            reach = _reach(bound, regret, cutoff, _FEW_PAIRS + _PAIRS_PER_PLACE * width)
            dropped = min(dropped, max(reach, 0)) if reach < cutoff else dropped
            old, new = _pairs(bound, regret, reach, len(budget))
            loss, use, bound = loss[old] + menu.loss[new], use[old] + menu.use[new], bound[old]
            bound += regret[new]
            kept = np.flatnonzero((use <= room).all(axis=1) & (loss < cutoff))
            kept = kept[thinned(use[kept], loss[kept])]
            if len(kept) > width and menu is not menus[-1]:
                kept = kept[np.argpartition(bound[kept], width)]
                kept, dropped = kept[:width], min(dropped, max(bound[kept[width]], 0))
            loss, use, bound = loss[kept], use[kept], bound[kept]
            trail.append((old[kept], new[kept]))
            progress.advance()
    return (_traced(trail, int(loss.argmin())) if len(loss) else None), dropped


def _reach(bound: Array, regret: Array, cutoff: float, most: int) -> float:
    """The cutoff, or a lower one that leaves about `most` pairs."""
    regret = np.sort(regret)
    if np.searchsorted(regret, cutoff - bound, "right").sum() <= most:
        return cutoff
    low, high = 0.0, min(cutoff - bound.min(), np.ptp(bound) + regret[-1])
    for _ in range(60):
        middle = math.sqrt(low * high) or high / 1000
        pairs = np.searchsorted(regret, bound.min() + middle - bound, "right").sum()
        low, high = (middle, high) if pairs < most else (low, middle)
        if most <= pairs <= 2 * most:
            break
    return min(float(bound.min() + high), cutoff)


def _pairs(bound: Array, regret: Array, cutoff: float, resources: int) -> tuple[Array, Array]:
    """The partial designs and assemblies whose joint bound is below the cutoff."""
    order = np.argsort(regret)
    counts = np.searchsorted(regret[order], cutoff - bound, "right")
    require_room(counts.sum(), resources)
    old = np.repeat(np.arange(len(bound)), counts)
    return old, order[np.arange(len(old)) - (counts.cumsum() - counts)[old]]


def _traced(trail: list[tuple[Array, Array]], state: int) -> list[int]:
    picks = []
    for old, new in reversed(trail):
        picks.append(int(new[state]))
        state = old[state]
    return picks[::-1]


def _prices(menus: Sequence[Menu], budget: Array, scale: float) -> Array:
    """The loss that a step of each resource saves, if assemblies could be split.

    Any prices give valid bounds; these give the tightest. `scale` is about the least loss.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    if not len(budget):
        return np.zeros(0)
    size = np.maximum(budget.astype(float), 1)
    owners = np.repeat(np.arange(len(menus)), [len(menu.loss) for menu in menus])
    found = linprog(
        np.minimum(np.concatenate([menu.loss for menu in menus]), 1e4 * scale) / scale,
        A_ub=(np.concatenate([menu.use for menu in menus]).astype(float) / size).T,
        b_ub=np.ones(len(budget)),
        A_eq=csr_array((np.ones(len(owners)), (owners, np.arange(len(owners))))),
        b_eq=np.ones(len(menus)),
        options={"presolve": False},
    )
    if not found.success:
        return np.zeros(len(budget))
    return np.maximum(-found.ineqlin.marginals, 0) * scale / size
