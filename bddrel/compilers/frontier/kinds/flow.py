"""The state kind for capacity: can `largest` units flow from the sources to the target?

By the max-flow min-cut theorem, the swept links matter only through their cheapest cuts. The table
has an axis for each frontier node: index 0 puts the node on the sources' side, 1 on the target's.
A cell is the least capacity of a cut with those sides, counted no further than the demand. Sources
and the target have their sides fixed, so their axes have one entry.
"""

import numpy as np

from bddrel.compilers.frontier.kinds.table_kind import Frontier, TableKind, fates_from
from bddrel.compilers.frontier.state_kind import Fates
from bddrel.runtime.arrays import Array


class Flow(TableKind):
    what = "The capacity measure"

    def shape(self, frontier: Frontier) -> tuple[int, ...]:
        return tuple(len(self._sides(node)) for node in frontier)

    def widened(self, table: Array, old: Frontier, new: Frontier) -> Array:
        count = table.shape[-1]
        spread = table.reshape(*self.shape(old), *[1] * (len(new) - len(old)), count)
        return np.broadcast_to(spread, (*self.shape(new), count))

    def linked(self, table: Array, frontier: Frontier, u: int, v: int, amount: int) -> Array:
        def side(node: int) -> Array:
            return np.reshape(
                self._sides(node), [-1 if n == node else 1 for n in (*frontier, None)]
            )

        return np.minimum(table + (amount * (side(u) < side(v))).astype(self.dtype), self.largest)

    def narrowed(self, table: Array, old: Frontier, new: Frontier) -> Array:
        table = table.min(axis=tuple(i for i, node in enumerate(old) if node not in new))
        left = [node for node in old if node in new]
        return table.transpose(*(left.index(node) for node in new), len(new))

    def judged(self, table: Array, to_come: Array) -> tuple[Array, Fates]:
        sides = tuple(range(table.ndim - 1))
        at_best = (table + to_come).min(axis=sides)
        return table, fates_from(table.min(axis=sides) >= self.largest, at_best >= self.largest)

    def _sides(self, node: int) -> tuple[int, ...]:
        return (0,) if node in self.sources else (1,) if node == self.target else (0, 1)


class FlowValue(Flow):
    """Leaves every flow but none open, so that the last states are the values."""

    def judged(self, table: Array, to_come: Array) -> tuple[Array, Fates]:
        at_best = (table + to_come).min(axis=tuple(range(table.ndim - 1)))
        return np.minimum(table, at_best), fates_from(False, at_best > 0)  # no flow passes the best
