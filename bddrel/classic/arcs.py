"""A two-terminal network as arcs, for the methods that follow them in one direction."""

import networkx as nx

from bddrel.model.network import Link, Network


def useful_arcs(network: Network) -> list[Link]:
    """The arcs on some walk from the source to the sink that passes through neither.

    A two-way link becomes two independent arcs, as a search from the source tries only one.
    """
    source, sink = network.terminals
    arcs = [
        Link(u, v, True, link.component)
        for link in network.links
        for u, v in [link[:2], link[1::-1]][: 1 if link.one_way else 2]
        if u not in (v, sink) and v != source
    ]
    G = nx.DiGraph(arc[:2] for arc in arcs)
    G.add_nodes_from(network.terminals)
    useful = ({source} | nx.descendants(G, source)) & ({sink} | nx.ancestors(G, sink))
    return [arc for arc in arcs if arc.u in useful and arc.v in useful]


def forward_orders(arcs: list[Link], sweep: list[int]) -> list[list[list[int]]]:
    """Some ways to list the strong components so that no arc leads to an earlier one.

    They follow `sweep` (an order of the nodes), its reverse, the nodes' numbers, and their depth.
    """
    groups = nx.condensation(nx.DiGraph(arc[:2] for arc in arcs))
    members = {group: sorted(nodes) for group, nodes in groups.nodes(data="members")}
    place = {node: index for index, node in enumerate(sweep)}
    orders = [
        nx.lexicographical_topological_sort(groups, lambda g: place[members[g][0]]),
        nx.lexicographical_topological_sort(groups, lambda g: -place[members[g][0]]),
        nx.lexicographical_topological_sort(groups, lambda g: members[g][0]),
        nx.topological_sort(groups),
    ]
    return [[members[group] for group in order] for order in orders]
