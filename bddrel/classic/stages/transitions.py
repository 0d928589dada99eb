"""Where each failure pattern of a stage's links leads: the searches of algorithms A and B."""

from typing import Any, NamedTuple

from bddrel.classic.problem import bits, mask_of
from bddrel.classic.separators.partitions import Groups, groups_of
from bddrel.classic.stages.staging import Step
from bddrel.model.network import Link

Outcomes = dict[Any, list[int]]  # the patterns that lead to each; bit i says that link i works


class Shape(NamedTuple):
    """A stage without its names. The stage before has the nodes 0, 1, ..., and the new follow."""

    new: int  # how many nodes arrive
    ends: tuple[tuple[int, int], ...]
    kept: tuple[int, ...]


def shape_of(before: Step, step: Step) -> tuple[Shape, list[Link]]:
    """The shape, and the stage's links in the order of its `ends`."""
    place = {node: i for i, node in enumerate(dict.fromkeys([*before.nodes, *step.nodes]))}

    def ends(link: Link) -> tuple[int, int]:
        u, v = place[link.u], place[link.v]
        return (u, v) if link.one_way or u < v else (v, u)

    links = sorted(step.links, key=ends)
    kept = tuple(place[node] for node in step.nodes)
    return Shape(len(place) - len(before.nodes), tuple(map(ends, links)), kept), links


def reached_sets(shape: Shape, reached: int) -> Outcomes:
    """Algorithm A: from the set V that is reached to the set W, as bit masks."""
    outcomes: Outcomes = {}
    for pattern in range(1 << len(shape.ends)):
        arcs, now = [shape.ends[index] for index in bits(pattern)], reached
        while more := mask_of(v for u, v in arcs if now >> u & 1) & ~now:
            now |= more
        kept = mask_of(place for place, node in enumerate(shape.kept) if now >> node & 1)
        outcomes.setdefault(kept, []).append(pattern)
    return outcomes


def partitions(shape: Shape, groups: Groups) -> Outcomes:
    """Algorithm B: from a partition to the next, and the group that each old one went into."""
    count = max(groups, default=-1) + 1
    members = [groups.index(group) for group in range(count)]
    outcomes: Outcomes = {}
    for pattern, labels in enumerate(_joinings((*groups, *range(count, count + shape.new)), shape)):
        kept = [labels[node] for node in shape.kept]
        after = groups_of(kept)
        went = tuple(after[kept.index(labels[x])] if labels[x] in kept else None for x in members)
        outcomes.setdefault((after, went), []).append(pattern)
    return outcomes


def _joinings(labels: Groups, shape: Shape) -> list[Groups]:
    """For each pattern in turn, a label for each node that is equal where they are joined."""
    found = [labels]
    for u, v in shape.ends:
        found += [tuple(old[u] if x == old[v] else x for x in old) for old in found]
    return found
