"""Calls to Graphillion and RePyability."""

import networkx as nx
from graphillion import GraphSet
from repyability import Network

from benchmarks.support.measure import best_time
from benchmarks.support.networks import good_order


def graphillion(G: nx.Graph, terminals: list | None = None) -> tuple[float, float]:
    """Its reliability and seconds, given a good order for free."""
    order = good_order(G, terminals)
    GraphSet.set_universe(order, traversal="as-is")
    chances = {link: G.edges[link]["p"] for link in order}
    return best_time(lambda: GraphSet.reliability(chances, terminals or list(G)), 2)


def repyability(G: nx.Graph, source: object, target: object) -> Network:
    links = {f"{u}-{v}": (u, v, 1 - p) for u, v, p in G.edges(data="p")}
    return Network(links, source, target)
