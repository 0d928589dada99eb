"""Lists of lists of indices, as two arrays that a kernel can take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Lists(NamedTuple):
    """List i is `items[starts[i]:starts[i + 1]]`."""

    starts: NDArray[np.uint32]
    items: NDArray[np.uint32]

    @classmethod
    def of(cls, lists: list[list[int]]) -> "Lists":
        items = np.array([item for each in lists for item in each], np.uint32)
        return cls(np.cumsum([0, *map(len, lists)]).astype(np.uint32), items)

    @classmethod
    def inverse(cls, lists: list[list[int]], count: int) -> "Lists":
        """For each of `count` items, the lists that hold it."""
        holders: list[list[int]] = [[] for _ in range(count)]
        for index, each in enumerate(lists):
            for item in each:
                holders[item].append(index)
        return cls.of(holders)
