"""The networks that the benchmarks share."""

import random

import networkx as nx
import topohub

from bddrel.graph.ordering import best_order
from bddrel.model.question import make_question


def grid(rows: int, columns: int | None = None) -> nx.Graph:
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns or rows))


def from_topohub(name: str) -> nx.Graph:
    return nx.Graph((link["source"], link["target"]) for link in topohub.get(name)["edges"])


def shuffled(G: nx.Graph) -> nx.Graph:
    """The links in a random order, with a spread of values from 0.8 to 0.99."""
    links = [(u, v, {"p": 0.8 + 0.0019 * (i * 37 % 101)}) for i, (u, v) in enumerate(G.edges)]
    return nx.Graph(random.Random(1).sample(links, len(links)))


def good_order(G: nx.Graph, terminals: list | None = None) -> list[tuple]:
    """For a peer: the order from our longest search, which is not counted in its time."""
    links = list(G.edges)
    return [links[index] for index in best_order(make_question(G, terminals).network, effort=1000)]
