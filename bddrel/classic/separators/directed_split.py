"""The splitting formula of Tittmann (2007) for two terminals in a directed network.

R is the sum, over the sets X of the separator, of the probability that the first side reaches just
X, times the second side's reliability from X. The first factor comes by inclusion-exclusion from
the first side's reliabilities to sets. It holds if no path gains by going back to the first side.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import product

import networkx as nx

from bddrel.classic.arcs import forward_orders, useful_arcs
from bddrel.classic.factor.factoring import Search
from bddrel.classic.factor.rules import default_rules
from bddrel.classic.problem import Problem, bits
from bddrel.classic.separators.chains import not_separating, pieces_between
from bddrel.classic.separators.workings import Split, Splitting
from bddrel.classic.sweep import nodes_of
from bddrel.model.chance import Number
from bddrel.model.network import PERFECT, Link, Network

MOST_NODES = 8
_LINKS_PER_DOUBLING = 6  # about so many more links double the work of factoring a side


def split_directed(problem: Problem, links: list[Link], given: list[int] | None) -> Splitting:
    """The sink can be reached, and `links` are in a narrow order."""
    source, sink = problem.network.terminals
    arcs = useful_arcs(problem.network)
    if given is None:
        nodes, first = _found(arcs, nodes_of(links))
    else:
        nodes, first = given, _first_side(problem, arcs, given)
    problem.limits.require(len(nodes), MOST_NODES, "nodes in a separator")
    second = list((Counter(arcs) - Counter(first)).elements())
    search, extra = Search(problem.limits, default_rules(problem)), problem.network.size

    def reliability(side: list[Link], feeds: Iterable[tuple[int, int]], *ends: int) -> Number:
        fed = (*side, *(Link(u, v, True, PERFECT) for u, v in feeds))
        return search.chance(Network(fed, (PERFECT,) * (extra + 1), ends), problem.chances).p

    sets = [[nodes[place] for place in bits(mask)] for mask in range(1 << len(nodes))]
    before = [reliability(first, product(X, [extra]), source, extra) for X in sets]
    after = [reliability(second, product([extra], X), extra, sink) for X in sets]
    weights = [1 - value for value in reversed(before)]  # no node outside the set is reached
    for place, mask in product(range(len(nodes)), range(len(sets))):
        if mask >> place & 1:
            weights[mask] -= weights[mask ^ 1 << place]
    works = sum(weight * value for weight, value in zip(weights, after, strict=True))
    vectors = (tuple(map(problem.numbers.shown, x[1:])) for x in (before, after, weights))
    split = Split(problem.named(nodes), tuple(map(problem.named, sets[1:])), *vectors)
    return Splitting(*problem.answer(works), len(split.states), (split,))


def _found(arcs: list[Link], sweep: list[int]) -> tuple[list[int], list[Link]]:
    """The first side is the arcs out of a set of nodes that no arc enters."""
    leaving: dict[int, list[Link]] = {}
    for arc in arcs:
        leaving.setdefault(arc.u, []).append(arc)
    choices = []
    for order in forward_orders(arcs, sweep):
        ahead: set[int] = set()
        count = 0
        for place, group in enumerate(order[:-1], 1):
            out = [arc.v for node in group for arc in leaving[node]]
            ahead, count = ahead.union(out).difference(group), count + len(out)
            cost = len(ahead) + max(count, len(arcs) - count) / _LINKS_PER_DOUBLING
            rank = (len(ahead) > MOST_NODES, count == len(arcs), cost)  # two sides, if possible
            choices.append((rank, sorted(ahead), order, place))
    _, nodes, order, place = min(choices, key=lambda choice: choice[0])
    return nodes, [arc for group in order[:place] for node in group for arc in leaving[node]]


def _first_side(problem: Problem, arcs: list[Link], nodes: list[int]) -> list[Link]:
    """The pieces at the source. Those at neither terminal go to whichever side allows them."""
    (source, sink), cut = problem.network.terminals, set(nodes)
    first: list[Link] = []
    second: list[Link] = []
    loose: list[Link] = []
    for piece in pieces_between(arcs, cut):
        inner = set(nodes_of(piece)) - cut
        if {source, sink} <= inner:
            raise not_separating(problem, nodes)
        (first if source in inner else second if sink in inner else loose).extend(piece)
    for before, after in ((first + loose, second), (first, second + loose)):
        if not {v for _, v in _crossings(after, cut)} & {u for u, _ in _crossings(before, cut)}:
            return before
    raise problem.limits.out_of_scope(
        "takes only a separator that no path crosses back over", "one that it finds, or factoring"
    )


def _crossings(side: list[Link], cut: set[int]) -> list[tuple[int, int]]:
    """The pairs of the separator's nodes that this side leads from one to the other."""
    G = nx.DiGraph(arc[:2] for arc in side)
    return [(u, v) for u in cut if u in G for v in nx.descendants(G, u) & cut]
