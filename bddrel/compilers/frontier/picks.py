"""Leaves the choice of terminals open, so that one diagram answers for every node or pair.

Each node has a further variable: whether it is picked. The question is whether a set number of
nodes are picked, and all of those are joined to each other and to the root, if there is one.
"""

import numpy as np

from bddrel.compilers.frontier.kind import FAILS, Children, Connectivity, Kind, States
from bddrel.graph.schedule import Decides


class Picking(Kind):
    """The first word counts the picks so far; the rest is a state of the inner kind."""

    def __init__(self, inner: Connectivity, picks: int) -> None:
        self._inner, self._picks = inner, picks
        self.schedule, self.effort = inner.schedule, inner.effort

    def words(self, index: int, used: int) -> int:
        return 1 + self._inner.words(index, max(used - 1, 1))

    def children(self, index: int, states: States) -> Children:
        count = states.shape[1]
        children, fates = (
            np.empty((len(states), 2 * count), np.uint64),
            np.empty(2 * count, np.uint8),
        )
        children[0] = np.tile(states[0], 2)
        is_pick = self.schedule.steps[index].decides is Decides.PICK
        full = states[0] == self._picks
        for chosen, is_full in ((np.flatnonzero(full), True), (np.flatnonzero(~full), False)):
            complete = is_full and not is_pick and index >= self.schedule.all_terminals_seen
            places = np.append(chosen, count + chosen)
            inner = states[1:].take(chosen, axis=1)
            children[1:, places], fates[places] = self._inner.children_if(index, inner, complete)
        if is_pick:
            children[0, count:] += np.uint64(1)
            fates[count:][full] = FAILS
        return children, fates
