"""A linear constraint over yes-or-no variables, as a function in `dd`."""

import bisect
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from bddrel.design.amounts import in_steps
from bddrel.diagram.backend import Function, Manager
from bddrel.errors import TooLargeError

_MOST_NODES = 300_000

Span = tuple[float, float, Function]  # the lowest and highest bound that give this same function


@dataclass(frozen=True)
class Linear:
    """The terms' sum lies from `low` to `high`. Terms are by variable number."""

    name: str
    terms: Mapping[int, Fraction]
    low: Fraction | None
    high: Fraction | None

    def sides(self, manager: Manager) -> list[Function]:
        """The functions that must all hold, in a manager whose levels are the variable numbers."""
        levels = sorted(level for level, weight in self.terms.items() if weight)
        weights, step = in_steps([self.terms[level] for level in levels])
        variables = [manager.var(manager.var_at_level(level)) for level in levels]
        return [
            _AtMost(manager, variables, [sign * w for w in weights], self.name).function(
                sign * bound // step
            )
            for sign, bound in ((1, self.high), (-1, self.low))
            if bound is not None
        ]


class _AtMost:
    """Builds "the weighted sum is at most a bound" in time that follows the reduced diagram's size.

    The bounds that give one function at a level form an interval, and nodes are looked up by it.
    So the size of the weights does not matter. The idea is that of Abío and others (2012).
    """

    def __init__(
        self, manager: Manager, variables: list[Function], weights: list[int], name: str
    ) -> None:
        self._manager, self._variables, self._weights, self._name = (
            manager,
            variables,
            weights,
            name,
        )
        least = itertools.accumulate((min(w, 0) for w in reversed(weights)), initial=0)
        most = itertools.accumulate((max(w, 0) for w in reversed(weights)), initial=0)
        self._spans: list[list[Span]] = [
            [(-math.inf, low - 1, manager.false), (high, math.inf, manager.true)]
            for low, high in zip(least, most, strict=True)
        ][::-1]
        self._starts = [[span[0] for span in spans] for spans in self._spans]

    def function(self, bound: int) -> Function:
        waiting, nodes = [(0, bound)], 0
        while (root := self._known(0, bound)) is None:
            level, room = waiting[-1]
            weight = self._weights[level]
            if (left := self._known(level + 1, room)) is None:
                waiting.append((level + 1, room))
            elif (taken := self._known(level + 1, room - weight)) is None:
                waiting.append((level + 1, room - weight))
            else:
                self._join(waiting.pop()[0], left, taken)
                if (nodes := nodes + 1) > _MOST_NODES:
                    raise TooLargeError(
                        f'The constraint "{self._name}" needs over {_MOST_NODES:,} nodes. Round '
                        "its weights to fewer digits; in optimize(), state a budget as a limit."
                    )
        return root[2]

    def _known(self, level: int, room: int) -> Span | None:
        span = self._spans[level][bisect.bisect_right(self._starts[level], room) - 1]
        return span if room <= span[1] else None

    def _join(self, level: int, left: Span, taken: Span) -> None:
        weight = self._weights[level]
        low, high = max(left[0], taken[0] + weight), min(left[1], taken[1] + weight)
        function = self._manager.ite(self._variables[level], taken[2], left[2])
        place = bisect.bisect_right(self._starts[level], low)
        self._starts[level].insert(place, low)
        self._spans[level].insert(place, (low, high, function))
