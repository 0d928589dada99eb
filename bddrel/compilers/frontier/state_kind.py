"""What the engine asks of a state kind.

A state sums up the decided components: all that the rest of the sweep needs to know of them. It
is a column of 64-bit words, which is zero beyond its end. The sweep begins with the zero state.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from bddrel.graph.schedule import Schedule

States = NDArray[np.uint64]  # words by states
Fates = NDArray[np.uint8]
Children = tuple[States, Fates]

OPEN, FAILS, WORKS = 0, 1, 2  # the fate of a child; states still open at the end fail


class StateKind(ABC):
    """Maps states to their children. Threads call it at the same time, so it keeps no notes."""

    schedule: Schedule
    effort = 30  # kernel steps a state, to judge when compiling pays

    @abstractmethod
    def words(self, index: int, used: int) -> int:
        """The words that step `index` needs, for states that use `used` so far."""

    @abstractmethod
    def children(self, index: int, states: States) -> Children:
        """The n children where the step's component fails, then the n where it works."""

    def check_level(self, states: int, words: int) -> None:  # noqa: B027
        """Refuse a level that fits the memory but would take this kind too long."""


class Connectivity(StateKind):
    """A kind that asks whether the root reaches all terminals."""

    def children(self, index: int, states: States) -> Children:
        return self.children_if(index, states, index >= self.schedule.all_terminals_seen)

    @abstractmethod
    def children_if(self, index: int, states: States, complete: bool) -> Children:
        """The children, given whether no terminal is still to come."""


def unchanged(states: States, *, failure_is_fatal: bool = False) -> Children:
    """Both children equal to their parent, as arrays that the caller may edit."""
    fates = np.full(2 * states.shape[1], OPEN, np.uint8)
    if failure_is_fatal:
        fates[: states.shape[1]] = FAILS
    return np.concatenate([states, states], axis=1), fates
