"""Finds the pivots that leave a module from the regions of a planar network.

The terminals are joined by an artificial link. A module is then fenced off by two regions, so a
part that three regions fence off is one pivot away from being a module.
"""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import NamedTuple

import networkx as nx

from bddrel.classic.pivots.modular import Frame, Part

Region = frozenset[int]  # the nodes on its boundary


class RegionPivots(NamedTuple):
    """The links whose deletion leaves a module, and those whose contraction does."""

    delete: tuple[Hashable, ...]
    contract: tuple[Hashable, ...]


def region_pivots(frame: Frame) -> RegionPivots | None:
    """For a network without modules. None if it is not planar with its artificial link."""
    G = nx.Graph([*(link.ends for link in frame.links), (frame.source, frame.sink)])
    planar, embedding = nx.check_planarity(G)
    if not planar:
        return None
    beside = {side: frozenset(embedding.traverse_face(*side)) for side in embedding.edges}
    regions = set(beside.values())
    delete, contract = [], []
    for link in frame.links:
        u, v = link.ends
        sides = beside[u, v], beside[v, u]
        if any(_has_module(frame.deleted(link), *pair) for pair in _fences(link, sides, regions)):
            delete.append(link.name)
        corners = _third_corners(link, regions - set(sides))
        if any(_has_module(frame.contracted(link), u, corner) for corner in corners):
            contract.append(link.name)
    return RegionPivots(tuple(delete), tuple(contract))


def _fences(
    link: Part, sides: tuple[Region, Region], regions: set[Region]
) -> Iterator[tuple[int, int]]:
    """The deletion rule: the nodes at which a third region meets the two beside the link."""
    for third in regions - set(sides):
        for a, b in product(third & sides[0], third & sides[1]):
            if {a, b}.isdisjoint(link.ends):
                yield a, b


def _third_corners(link: Part, regions: set[Region]) -> set[int]:
    """The contraction rule: the nodes at which a region at each end of the link meets the other."""
    at_u, at_v = (set().union(*(r for r in regions if end in r)) for end in link.ends)
    return at_u & at_v


def _has_module(frame: Frame, a: int, b: int) -> bool:
    """Whether a and b cut off two or more links, but not all."""
    sizes = [len(piece) for piece in frame.pieces(a, b)]
    return a != b and any(1 < size < len(frame.links) for size in (*sizes, sum(sizes[:2])))
