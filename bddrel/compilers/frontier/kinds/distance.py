"""The state kind for distance: is there a working route shorter than `largest`?

The table has a row and a column for the start, the end and each frontier node. A cell is by how
much the shortest swept route from its row to its column stays under `largest`, or 0 if none does.
"""

import numpy as np

from bddrel.compilers.frontier.kinds.table_kind import Frontier, TableKind, fates_from
from bddrel.compilers.frontier.state_kind import Fates
from bddrel.runtime.arrays import Array

_START, _END, _FIRST_NODE = range(3)


class Distance(TableKind):
    what = "The distance measure"

    def shape(self, frontier: Frontier) -> tuple[int, ...]:
        return (_FIRST_NODE + len(frontier),) * 2

    def widened(self, table: Array, old: Frontier, new: Frontier) -> Array:
        wider = np.zeros((*self.shape(new), table.shape[-1]), self.dtype)
        wider[: len(table), : len(table)] = table
        for place, node in enumerate(new, _FIRST_NODE):
            wider[place, place] = self.largest
            if node in self.sources:
                wider[_START, place] = self.largest
            if node == self.target:
                wider[place, _END] = self.largest
        return wider

    def linked(self, table: Array, frontier: Frontier, u: int, v: int, amount: int) -> Array:
        to_u, from_v = (
            table[:, _FIRST_NODE + frontier.index(u)],
            table[_FIRST_NODE + frontier.index(v)],
        )
        return np.maximum(table, (to_u - (self.largest + amount))[:, None] + from_v[None])

    def narrowed(self, table: Array, old: Frontier, new: Frontier) -> Array:
        places = [_START, _END, *(_FIRST_NODE + old.index(node) for node in new)]
        return table[np.ix_(places, places)]

    def judged(self, table: Array, to_come: Array) -> tuple[Array, Fates]:
        """A route is forgotten if it is too long even at best, or one from the start beats it."""
        best = np.maximum(table, to_come)
        best[_START, _START] = best[_END, _END] = self.largest
        from_start = self._closed(best[_START], best)
        to_end = self._closed(best[:, _END], best.transpose(1, 0, 2))
        arriving = from_start[:, None] + table - self.largest
        leaving = table + to_end[None] - self.largest
        useful = arriving + to_end[None] > self.largest
        inner = slice(_FIRST_NODE, None)
        unbeaten = (arriving > table[_START][None]) & (leaving > table[:, _END][:, None])
        useful[inner, inner] &= unbeaten[inner, inner]
        useful[np.diag_indices(len(table))] = False
        return table * useful, fates_from(table[_START, _END] > 0, from_start[_END] > 0)

    def _closed(self, reached: Array, table: Array) -> Array:
        """The margins after any number of further routes from the table."""
        while True:
            further = np.maximum(reached, (reached[:, None] + table).max(axis=0) - self.largest)
            if np.array_equal(further, reached):
                return reached
            reached = further
