"""Depth-first search for the minimal paths from the root to one terminal."""

import random
from collections.abc import Iterator

from bddrel.model.network import Network

RETREAT = (-1, -1)


def search_paths(network: Network, target: int) -> Iterator[tuple[int, int]]:
    """Walk the search tree: (node, link) on each step forward, and `RETREAT` on each step back.

    A step forward that arrives at `target` completes a minimal path.
    """
    visited = [False] * network.size
    visited[network.root] = True
    trail = [(network.root, iter(network.exits[network.root]))]
    while trail:
        for node, link in trail[-1][1]:
            if not visited[node]:
                visited[node] = True
                trail.append((node, iter(() if node == target else network.exits[node])))
                yield node, link
                break
        else:
            visited[trail.pop()[0]] = False
            if trail:
                yield RETREAT


def search_size(network: Network, probes: int = 64) -> float:
    """About how many steps forward the searches for all terminals take.

    This is Knuth's estimate: follow random branches, and multiply the choices met on the way.
    """
    choose = random.Random(0).choice
    targets = network.terminals[1:]
    total = 0.0
    for probe in range(probes):
        target = targets[probe * len(targets) // probes]
        node, visited, branches = network.root, {network.root}, 1.0
        while node != target and (ways := [v for v, _ in network.exits[node] if v not in visited]):
            branches *= len(ways)
            total += branches
            node = choose(ways)
            visited.add(node)
    return total * len(targets) / probes
