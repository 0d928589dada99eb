"""What splitting returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from bddrel.classic.result import Result, facts_table, workings_table
from bddrel.model.chance import Number


@dataclass(frozen=True, repr=False)
class Split:
    """One `separator`. The other tuples run over its `states`.

    The reliability is the sum of `weights` times `after`.
    """

    separator: tuple[Hashable, ...]
    states: tuple[Any, ...]  # partitions; in a directed network, sets of nodes
    before: tuple[Number, ...]  # the reliability of all before it, with the state's blocks merged
    after: tuple[Number, ...]  # the same, of all after it
    weights: tuple[Number, ...]  # inv(A) times `before`

    def __repr__(self) -> str:
        return f"<Split at {', '.join(map(str, self.separator))}: {len(self.states):,} states>"

    def _repr_html_(self) -> str:
        rows = zip(map(repr, self.states), self.before, self.after, self.weights, strict=False)
        table = workings_table(["state", "before", "after", "weight"], rows, len(self.states))
        return facts_table(self, {"separator": self.separator}) + table


@dataclass(frozen=True, repr=False)
class Splitting(Result):
    """`splits` holds the workings at each separator."""

    splits: tuple[Split, ...]

    unit = "separator states"

    def _summary(self) -> str:
        sizes = ", ".join(str(len(split.separator)) for split in self.splits)
        return f"{super()._summary()} on {sizes or 0} nodes"

    def _workings_table(self) -> str:
        rows = ((split.separator, len(split.states)) for split in self.splits)
        return workings_table(["separator", "states"], rows, len(self.splits))
