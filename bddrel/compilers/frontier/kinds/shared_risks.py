"""Adds shared risks to any state kind, with a bit for each risk that still has members to come."""

import numpy as np

from bddrel.compilers.frontier.state_kind import Children, StateKind, States, unchanged
from bddrel.graph.schedule import Decides


class WithRisks(StateKind):
    """The first words hold the risks that have struck; the rest is a state of the inner kind."""

    def __init__(self, inner: StateKind) -> None:
        self._inner, self.schedule, self.effort = inner, inner.schedule, inner.effort
        steps = self.schedule.steps
        last = {risk: i for i, step in enumerate(steps) for risk in step.risks}
        bits: dict[int, int] = {}
        live = 0
        self._masks: list[tuple[int, int]] = []  # the bits that a step sets or tests; those kept
        for index, step in enumerate(steps):
            if step.decides is Decides.RISK:
                bits[step.component] = concerned = ~live & (live + 1)  # the lowest free bit
                live |= concerned
            else:
                concerned = sum(bits[risk] for risk in step.risks)
                live -= sum(bits[risk] for risk in step.risks if last[risk] == index)
            self._masks.append((concerned, live))
        self._own = -(-max(bits.values()).bit_length() // 64)

    def words(self, index: int, used: int) -> int:
        return self._own + self._inner.words(index, max(used - self._own, 1))

    def children(self, index: int, states: States) -> Children:
        count = states.shape[1]
        concerned, kept = (self._column(mask) for mask in self._masks[index])
        if self.schedule.steps[index].decides is Decides.RISK:
            children, fates = unchanged(states)
            children[: self._own, :count] |= concerned
            return children, fates
        inner, fates = self._inner.children(index, states[self._own :])
        struck = np.flatnonzero((states[: self._own] & concerned).any(axis=0))
        inner[:, count + struck], fates[count + struck] = inner[:, struck], fates[struck]
        return np.vstack([np.tile(states[: self._own] & kept, 2), inner]), fates

    def check_level(self, states: int, words: int) -> None:
        self._inner.check_level(states, words)

    def _column(self, mask: int) -> States:
        return np.frombuffer(mask.to_bytes(8 * self._own, "little"), "<u8")[:, None]
