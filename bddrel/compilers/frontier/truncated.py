"""A sweep that keeps only the heaviest states of each level, and accounts for the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bddrel.compilers.frontier.engine import FIRST_STATE, TO_FAILURE, TO_SUCCESS, Sweep
from bddrel.compilers.frontier.state_kind import StateKind
from bddrel.compilers.frontier.sweeps import (
    BYTES_PER_NODE,
    connectivity,
    layered_diagram,
    step_chances,
)
from bddrel.diagram.diagram import Diagram
from bddrel.graph.ordering import orders_for_bounds
from bddrel.graph.schedule import Schedule
from bddrel.model.chance import Chance
from bddrel.model.network import Network
from bddrel.runtime.deadline import Deadline
from bddrel.runtime.memory import MemoryLimit
from bddrel.runtime.progress import Progress
from bddrel.runtime.threads import Team

_TRIAL_BUDGET = 100
_SAMPLE = 2000  # states, from which the threshold for a large budget is judged
_LARGE_LEVEL = 2000  # states; below, it does not pay to look for negligible ones
_DROPPED = -1  # in place of a recorded target


class Truncated(NamedTuple):
    """The unreliability lies between `failed` and `failed + unknown`, but for rounding."""

    failed: float
    unknown: float
    roundings: int  # at most this many lie behind any term of either sum
    words: int  # of the longest state


def truncated_sweep(
    kind: StateKind,
    chances: Sequence[Chance],
    budget: int,
    limit: MemoryLimit,
    deadline: Deadline,
    negligible: float = 0,
) -> Truncated:
    """Keep `budget` states a level. At the `deadline`, all that is still open counts as unknown.

    Large levels drop their lightest states even within the budget. Over the whole sweep, that
    adds at most `negligible` to what is unknown.
    """
    failed, unknown, words, largest = [], [], 1, 1
    weights = step_chances(kind.schedule, chances)
    floor = negligible / (budget * max(len(weights), 1))
    with Team() as team, Progress(f"Bounding with {budget:,} states", len(weights)) as progress:
        sweep = Sweep(kind, limit, team, audit=True)
        for index, (p, q) in enumerate(weights):
            if not sweep.size or deadline.passed:
                break
            failed.append(sweep.advance(index, p, q).failed)
            words, largest = max(words, sweep.words), max(largest, sweep.size)
            if sweep.size > min(budget, _LARGE_LEVEL):
                masses = sweep.masses()
                kept = masses >= floor
                if np.count_nonzero(kept) > budget:
                    kept = _heaviest(masses, budget)
                if not kept.all():
                    unknown.append(sweep.keep(kept))
            progress.advance()
        unknown.append(math.fsum(sweep.masses()))
    roundings = sweep.roundings + largest + 4  # a level's failed or lost mass is one long sum
    return Truncated(math.fsum(failed), math.fsum(unknown), roundings, words)


def truncated_diagrams(
    kind: StateKind, chances: Sequence[Chance], budget: int, limit: MemoryLimit
) -> tuple[Diagram, Diagram]:
    """Two diagrams: false where the system is known to fail, and false where nothing is known.

    `chances` only steer which states are kept; none may be 0 or 1.
    """
    layers = []
    weights = step_chances(kind.schedule, chances)
    with Team() as team, Progress("Sweeping", len(weights)) as progress:
        sweep = Sweep(kind, limit, team)
        for index, (p, q) in enumerate(weights):
            sweep.reserved += 2 * BYTES_PER_NODE * sweep.size
            sweep.require_room(sweep.size)
            targets = sweep.advance(index, p, q, record=True).targets
            assert targets is not None
            if sweep.size > budget:
                kept = _heaviest(sweep.masses(), budget)
                sweep.keep(kept)
                places = np.where(kept, FIRST_STATE + np.cumsum(kept) - 1, _DROPPED)
                targets = np.append([TO_FAILURE, TO_SUCCESS], places).astype(np.int32)[targets]
            layers.append(targets)
            progress.advance()
            if not sweep.size:
                break
    failing = [np.where(layer == _DROPPED, TO_SUCCESS, layer) for layer in layers]
    for layer in layers:
        layer[layer == TO_FAILURE] = TO_SUCCESS
        layer[layer == _DROPPED] = TO_FAILURE
    return layered_diagram(kind.schedule, failing), layered_diagram(kind.schedule, layers)


def _heaviest(masses: NDArray[np.float64], budget: int) -> NDArray[np.bool_]:
    """Marks `budget` states; of equal ones, the first. A large budget is met only roughly."""
    sample = masses[:: 1 + budget // _SAMPLE]
    lighter = len(sample) - max(len(sample) * budget // len(masses), 1)
    threshold = np.partition(sample, lighter)[lighter]
    kept = masses >= threshold
    if (surplus := np.count_nonzero(kept) - budget) > 0:
        kept[np.flatnonzero(masses == threshold)[-surplus:]] = False
    return kept


def promising_kind(
    network: Network, chances: Sequence[Chance], limit: MemoryLimit, deadline: Deadline
) -> StateKind:
    """The kind for the link order that drops the least mass in a short trial."""
    best, least = None, math.inf
    for order in orders_for_bounds(network):
        schedule = Schedule(network, order)
        width = int(schedule.widths.max())
        what = f"Even the smallest sweep, with a frontier of {width:,} nodes,"
        limit.require(16 * width * len(schedule.steps), what, "Use estimate().")
        kind = connectivity(schedule)
        unknown = truncated_sweep(kind, chances, _TRIAL_BUDGET, limit, deadline).unknown
        if best is None or unknown < least:
            best, least = kind, unknown
        if not least or deadline.passed:
            break
    assert best is not None
    return best
