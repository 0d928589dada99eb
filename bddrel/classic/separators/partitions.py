"""Partitions of a set of nodes, and their numbering by Cheng (1986)."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from typing import Any, Self

Groups = tuple[int, ...]  # for each object its group, numbered from 0 by first appearance


class Partition(tuple[tuple[Hashable, ...], ...]):
    """A tuple of blocks of nodes. The blocks whose places are in `marked` hold a terminal.

    >>> Partition([(1, 3), (2,)], marked=[1])
    (1 3)(2)*
    """

    marked: frozenset[int]

    def __new__(cls, blocks: Iterable[Iterable[Hashable]], marked: Iterable[int] = ()) -> Self:
        self = super().__new__(cls, map(tuple, blocks))
        self.marked = frozenset(marked)
        return self

    @classmethod
    def of(cls, nodes: Sequence[Hashable], groups: Groups, marked: Iterable[int] = ()) -> Self:
        members = list(zip(nodes, groups, strict=True))
        return cls(([n for n, g in members if g == i] for i in range(len(set(groups)))), marked)

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) is True and self.marked == getattr(other, "marked", set())

    def __ne__(self, other: Any) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return "".join(
            f"({' '.join(map(str, block))}){'*' * (place in self.marked)}"
            for place, block in enumerate(self)
        )


def groups_of(labels: Iterable[Hashable]) -> Groups:
    """
    >>> groups_of("bab")
    (0, 1, 0)
    """
    seen: dict[Hashable, int] = {}
    return tuple(seen.setdefault(label, len(seen)) for label in labels)


@cache
def stirling_numbers(size: int) -> tuple[int, ...]:
    """Entry k counts the partitions of `size` objects into k groups."""
    row = [1]
    for _ in range(size):
        row = [
            k * same + fewer
            for k, (same, fewer) in enumerate(zip([*row, 0], [0, *row], strict=True))
        ]
    return tuple(row)


def bell_number(size: int) -> int:
    return sum(stirling_numbers(size))


def number_of(groups: Groups) -> int:
    """From 1. Fewer groups come first; among equals, those where the last object is not alone.

    >>> number_of((0, 1, 0)), number_of((0, 0, 1))
    (2, 4)
    """
    count = place = 0
    for before, group in enumerate(groups):
        if group < count:
            place = place * count + group
        else:
            count += 1
            place += count * (*stirling_numbers(before), 0)[count]
    return sum(stirling_numbers(len(groups))[:count]) + place + 1


def numbered(size: int, number: int) -> Groups:
    """The inverse of `number_of`, for partitions of `size` objects."""
    count, place = 0, number - 1
    while place >= (of_this_count := stirling_numbers(size)[count]):
        count, place = count + 1, place - of_this_count
    groups = []
    for before in reversed(range(size)):
        not_alone = count * (*stirling_numbers(before), 0)[count]
        if place < not_alone:
            place, group = divmod(place, count)
        else:
            place, count = place - not_alone, count - 1
            group = count
        groups.append(group)
    return tuple(reversed(groups))


@cache
def all_groups(size: int) -> tuple[Groups, ...]:
    """Every partition, in the order of their numbers."""
    return tuple(numbered(size, number + 1) for number in range(bell_number(size)))
