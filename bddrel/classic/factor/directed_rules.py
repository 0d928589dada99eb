"""The rules for directed networks in Rebaiaia (2011), after Deo and Medidi (1992).

Dead ends and the series and parallel rules are shared with undirected networks.
"""

from bddrel.classic.factor.reducible import Reducible
from bddrel.model.chance import both


def tails(net: Reducible, node: int) -> list[int]:
    return [other for other in net.arcs[node] if net.arcs[other][node].p != 0]


def heads(net: Reducible, node: int) -> list[int]:
    return [other for other, chance in net.arcs[node].items() if chance.p != 0]


def end_arcs(net: Reducible, node: int) -> bool:
    """No path uses an arc into the source, or one out of the only sink."""
    if node == net.root:
        return _drop(net, "end arc", [(tail, node) for tail in tails(net, node)])
    if node in net.terminals and len(net.terminals) == 2:
        return _drop(net, "end arc", [(node, head) for head in heads(net, node)])
    return False


def antiparallel(net: Reducible, node: int) -> bool:
    """No path goes back along the only arc into a node, or the only arc out of it."""
    before, after = tails(net, node), heads(net, node)
    if len(before) == 1 and before[0] in after and node != net.root:
        return _drop(net, "antiparallel", [(node, before[0])])
    if len(after) == 1 and after[0] in before and node not in net.terminals:
        return _drop(net, "antiparallel", [(after[0], node)])
    return False


def lone_arc(net: Reducible, node: int) -> bool:
    """The only arc out of the source, or into a terminal, must work, and so must its other end."""
    if node not in net.terminals:
        return False
    others = heads(net, node) if node == net.root else tails(net, node)
    if len(others) != 1:
        return False
    u, v = (node, others[0]) if node == net.root else (others[0], node)
    factor = both(net.arcs[u][v], net.chance_of(others[0]))
    net.note("lone arc", u, v, factor=factor)
    net.multiply(factor)
    net.contract(u, v)
    return True


def _drop(net: Reducible, rule: str, arcs: list[tuple[int, int]]) -> bool:
    for u, v in arcs:
        net.cut(u, v)
        net.note(rule, u, v)
    return bool(arcs)
