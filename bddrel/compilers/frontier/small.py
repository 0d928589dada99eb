"""The sweep for a small, narrow, undirected network, in plain Python.

The engine spends more on ordering the links and laying out its arrays than such a network takes
to solve. Here the nodes are numbered in the order in which they leave, the root last. A state
is a text with one character for each node that has not left: the label of the node's block, which
is twice the number of its last member, plus 1 if it holds a terminal. So `str.replace` joins two
blocks, and a node that leaves with its own number as its label closes its block.
"""

from collections.abc import Sequence

from bddrel.model.chance import Chance, balanced
from bddrel.model.network import PERFECT, Network

_MOST_LINKS = 60
_WIDEST = 5  # nodes on the frontier; with more states than they have, the engine is quicker
_TERMINAL = 1  # the lowest bit of a label

Level = dict[str, float]  # each state's probability


def small_sweep_chance(network: Network, chances: Sequence[Chance]) -> Chance | None:
    """The chance that all terminals are joined, or None if the network is one for the engine."""
    if len(network.links) > _MOST_LINKS or not network.is_plain:
        return None
    if (order := _leaving_order(network)) is None:
        return None
    number = {node: index for index, node in enumerate(order)}
    terminals = set(network.terminals)
    level = {"".join([chr(2 * number[node] + (node in terminals)) for node in order]): 1.0}
    failed = 0.0
    for gone, node in enumerate(order[:-1]):
        for other, link in network.exits[node]:
            if number[other] > gone:
                component = network.links[link].component
                p, q = (1.0, 0.0) if component == PERFECT else chances[component]
                level = _after_link(level, number[other] - gone, p, q)
        cut_off = chr(2 * gone + _TERMINAL)
        rest: Level = {}
        for state, mass in level.items():
            if state[0] == cut_off:
                failed += mass
            else:
                rest[state[1:]] = rest.get(state[1:], 0.0) + mass
        level = rest
    return balanced(float(sum(level.values())), failed)


def _after_link(level: Level, place: int, p: float, q: float) -> Level:
    """Decide the link between the first node of the states and the one at `place`."""
    after: Level = {}
    for state, mass in level.items():
        a, b = state[0], state[place]
        if a != b:
            if a > b:
                a, b = b, a
            joined = state.replace(a, b)
            if ord(a) & ~ord(b) & _TERMINAL:
                joined = joined.replace(b, chr(ord(b) + _TERMINAL))
            after[joined] = after.get(joined, 0.0) + mass * p
            mass *= q
        after[state] = after.get(state, 0.0) + mass
    return after


def _leaving_order(network: Network) -> list[int] | None:
    """Each time, the node that leaves the narrowest frontier; None once that is too wide.

    Sets of nodes are ints, with a bit a node.
    """
    around = [1 << node for node in range(network.size)]
    for u, v, _, _ in network.links:
        around[u] |= 1 << v
        around[v] |= 1 << u
    waiting = [node for node in range(network.size) if node != network.root]
    order, met = [], 0
    widest = _WIDEST - (len(network.terminals) < network.size)  # marked blocks add states
    while waiting:
        sizes = [(met | around[node]).bit_count() for node in waiting]
        order.append(waiting.pop(sizes.index(min(sizes))))
        met |= around[order[-1]]
        if met.bit_count() - len(order) > widest:
            return None
    return [*order, network.root]
