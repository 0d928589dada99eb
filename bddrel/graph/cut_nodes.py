"""Splits a network at its cut nodes, keeping the blocks that lie between terminals."""

from collections.abc import Collection, Iterable, Iterator, Mapping


def needed_blocks(
    neighbours: Mapping[int, Iterable[int]], root: int, terminals: Collection[int]
) -> Iterator[tuple[int, list[int]]]:
    """Each block on the way from `root` to a terminal: the node it is entered by, and the others.

    This is Hopcroft and Tarjan's search. networkx has it too, but does not tell how the blocks
    hang from a chosen root.
    """
    depth, lowest = {root: 0}, {root: 0}
    leads_to_terminal = set(terminals)
    unassigned: list[int] = []
    trail = [(root, iter(neighbours[root]), 0)]
    while trail:
        node, untried, first = trail[-1]
        for other in untried:
            if other not in depth:
                depth[other] = lowest[other] = len(trail)
                trail.append((other, iter(neighbours[other]), len(unassigned)))
                unassigned.append(other)
                break
            lowest[node] = min(lowest[node], depth[other])
        else:
            trail.pop()
            if not trail:
                return
            parent = trail[-1][0]
            lowest[parent] = min(lowest[parent], lowest[node])
            if node in leads_to_terminal:
                leads_to_terminal.add(parent)
            if lowest[node] >= depth[parent]:
                if node in leads_to_terminal:
                    yield parent, unassigned[first:]
                del unassigned[first:]
