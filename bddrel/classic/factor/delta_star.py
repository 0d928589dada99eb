"""The delta-to-star reduction: a triangle becomes three links to a new node that can fail."""

from itertools import combinations
from numbers import Real

from bddrel.classic.factor.reducible import Reducible
from bddrel.model.chance import balanced


def delta_to_star(net: Reducible, *, anywhere: bool) -> bool:
    """Replace one triangle whose corners never fail.

    Unless `anywhere`, a corner must be left in series, so that the network loses a link.
    """
    for u, around in net.arcs.items():
        pays = len(around) == 3 and u not in net.terminals
        if (anywhere or pays) and u not in net.node_chances:
            perfect = [node for node in around if node not in net.node_chances]
            for v, w in combinations(perfect, 2):
                if w in net.arcs[v] and _replace(net, u, v, w):
                    return True
    return False


def _replace(net: Reducible, u: int, v: int, w: int) -> bool:
    a, b, c = net.arcs[v][w], net.arcs[u][w], net.arcs[u][v]  # each is opposite its corner
    joined = a.p * b.p + (a.p * b.q + a.q * b.p) * c.p
    apart = a.q * b.q * c.q
    if joined == 0 or (isinstance(joined, Real) and joined < apart):
        return False  # the centre would work with a probability above 1
    left_out = {u: a.p * b.q * c.q, v: a.q * b.p * c.q, w: a.q * b.q * c.p}
    for ends in combinations(left_out, 2):
        net.cut(*ends)
    centre, works = net.add_node(), joined
    for corner, alone in left_out.items():
        net.link(corner, centre, balanced(joined / (joined + alone), alone / (joined + alone)))
        works *= (joined + alone) / joined
    fails = apart * (a.p * b.p * c.p / joined) * ((joined - apart) / joined)
    net.set_chance(centre, balanced(works, fails))
    net.note("delta-star", u, v, w, centre)
    return True
