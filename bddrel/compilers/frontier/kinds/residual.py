"""The state kind for residual connectedness: some node works, and all that work are joined.

A further, perfect node is the anchor. It is on the frontier from the first step to the last, and
is joined to one node that cannot fail or else to the first that works. Every working node is a
terminal.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bddrel.compilers.frontier.kinds.partition import Partition
from bddrel.compilers.frontier.state_kind import FAILS, WORKS, Children, StateKind, States
from bddrel.graph.schedule import Decides, Schedule
from bddrel.model.network import PERFECT, Link, Network


class Residual(StateKind):
    """The first word is 1 once a node has been joined to the anchor; the rest is a partition."""

    def __init__(self, network: Network, order: Sequence[int]) -> None:
        self._anchor = anchor = network.size
        perfect = [n for n, component in enumerate(network.node_components) if component == PERFECT]
        self._needs_joining = not perfect
        links = [network.links[index] for index in order]
        lone = set(range(network.size)).difference(*(link[:2] for link in links))
        loops = [Link(node, node, False, PERFECT) for node in (anchor, *sorted(lone))]
        links = [*loops, *links, Link(anchor, (perfect or [anchor])[0], False, PERFECT), loops[0]]
        anchored = replace(
            network,
            links=tuple(links),
            node_components=(*network.node_components, PERFECT),
            terminals=(anchor,),
        )
        self.schedule = Schedule(anchored, range(len(links)))
        self._inner = Partition(self.schedule, all_marked=True)

    def words(self, index: int, used: int) -> int:
        return 1 + self._inner.words(index, used)

    def children(self, index: int, states: States) -> Children:
        step, count = self.schedule.steps[index], states.shape[1]
        is_last = index + 1 == len(self.schedule.steps)
        inner, fates = self._inner.children_if(index, states[1:], is_last)
        joined = np.tile(states[0], 2)
        if self._needs_joining and step.decides is Decides.NODE:
            own, anchor = self._inner.slots[step.u], self._inner.slots[self._anchor]
            self._inner.write(inner[:, count:], step.u, np.where(states[0], own, anchor))
            joined[count:] = 1
        if is_last and self._needs_joining:
            fates[(fates == WORKS) & (joined == 0)] = FAILS
        return np.vstack([joined, inner]), fates
