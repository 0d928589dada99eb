"""A narrow order of the links, and how many nodes are open at once along it."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from bddrel.graph.ordering import best_order
from bddrel.model.network import Link, Network

_EFFORT = 200  # a state costs these methods that many times what it costs the compiled sweep


def narrow_order(network: Network) -> list[Link]:
    """The links, without loops, in an order that keeps few nodes open."""
    order = best_order(network, effort=_EFFORT) if network.links else []
    return [link for link in map(network.links.__getitem__, order) if link.u != link.v]


def nodes_of(links: Iterable[Link]) -> list[int]:
    """The nodes, in the order in which the links meet them."""
    return list(dict.fromkeys(node for link in links for node in link[:2]))


def open_nodes(
    links: Sequence[Link], start: Collection[int] = (), keep: Collection[int] = ()
) -> Iterator[frozenset[int]]:
    """After each link: the nodes met so far, or in `start`, that have links to come or are kept."""
    to_come = Counter(node for link in links for node in link[:2])
    current = {node for node in start if to_come[node] or node in keep}
    for link in links:
        for node in link[:2]:
            current.add(node)
            to_come[node] -= 1
            if not to_come[node] and node not in keep:
                current.remove(node)
        yield frozenset(current)


def width(links: Sequence[Link], start: Collection[int] = (), keep: Collection[int] = ()) -> int:
    return max(map(len, open_nodes(links, start, keep)), default=0)


def cheaper_direction(
    links: list[Link], start: Collection[int], keep: Collection[int]
) -> list[Link]:
    """The links as they are or reversed. Each open node about triples the states."""
    return min(
        (links, links[::-1]),
        key=lambda way: sum(3 ** len(nodes) for nodes in open_nodes(way, start, keep)),
    )
