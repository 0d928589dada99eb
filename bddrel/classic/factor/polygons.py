"""The seven polygon-to-chain reductions of Satyanarayana and Wood (1985), with failing ends too.

A polygon is two chains between the ends u and v, whose inner nodes are terminals of degree 2. One
rule covers all types: it matches the probabilities of the ways in which the inner terminals can
hang on the ends.
"""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from bddrel.classic.factor.reducible import Reducible
from bddrel.model.chance import CERTAIN, Chance, Number, balanced, both, either

_MOST_INNER = 2  # the degree-2 rule shortens any longer chain
_TYPES = {(1, 0): 1, (1, 1): 4, (2, 0): 5, (2, 1): 6, (2, 2): 7}  # by the chains' inner terminals
_TYPES_WITH_TERMINAL_END = {**_TYPES, (1, 0): 2, (1, 1): 3}


class _Chain(NamedTuple):
    """The ways a chain from u to v can be, given that u and v work."""

    whole: Number
    on_u: Number  # only its last link failed
    on_v: Number  # only its first link failed
    parted: Number  # only a link between two inner terminals failed
    broken: Number  # exactly one link failed
    attached: Chance  # at most one link failed
    reach_u: Chance  # all inner terminals reach u along the chain
    reach_v: Chance

    @classmethod
    def of(cls, links: list[Chance]) -> "_Chain":
        whole, lost = 1, 0
        alone: list[Number] = []  # for each link, that it is the only one to fail
        for p, q in links:
            lost = lost + sum(alone) * q
            whole, alone = whole * p, [*(x * p for x in alone), whole * q]
        attached = balanced(whole + sum(alone), lost)
        reach = (reduce(both, part, CERTAIN) for part in (links[:-1], links[1:]))
        return cls(whole, alone[-1], alone[0], sum(alone[1:-1]), sum(alone), attached, *reach)


class _Ways(NamedTuple):
    """The ways a polygon can be. In all but `lost`, each inner terminal hangs on a working end."""

    joined: Number  # the ends are joined
    parted: Number  # some hang on each end, and the ends are not joined
    without_u: Chance  # all hang on v, and u works (p) or has failed (q)
    without_v: Chance
    lost: Number


def polygon_to_chain(net: Reducible, node: int) -> bool:
    """Replace a polygon that has this terminal of degree 2 as an inner node."""
    found = _polygon_at(net, node)
    if found is None:
        return False
    first, second = found
    u, v, inner = first[0], first[-1], first[1:-1] + second[1:-1]
    links = [[net.arcs[a][b] for a, b in pairwise(chain)] for chain in found]
    a, b = map(_Chain.of, links)
    ways = _ways(a, b, net.chance_of(u), net.chance_of(v), len(second) == 2)
    if ways.joined == 0:  # too small for a float
        return False
    types = _TYPES if net.terminals.isdisjoint((u, v)) else _TYPES_WITH_TERMINAL_END
    rule = f"polygon {types[len(first) - 2, len(second) - 2]}"
    holds_all, place = len(inner) == len(net.terminals), net.place
    if len(second) == 2:
        net.cut(u, v)
    for terminal in inner:
        net.remove(terminal)
    if holds_all:
        factor = _to_link(net, u, v, ways, *links)
    else:
        factor = _to_chain(net, [u, *inner[:2], v], ways)
    if net.root not in net.terminals:
        net.root = min(net.terminals)
    net.multiply(factor)
    net.note(rule, u, *inner, v, factor=factor, at=place)
    return True


def _polygon_at(net: Reducible, node: int) -> tuple[list[int], list[int]] | None:
    """Two chains with the same ends, the longer first."""
    left, right = (_walk(net, node, neighbour) for neighbour in net.arcs[node])
    chain = left[:0:-1] + right
    if len(chain) > _MOST_INNER + 2 or chain[0] == chain[-1]:
        return None
    if len(net.arcs[chain[0]]) > len(net.arcs[chain[-1]]):
        chain.reverse()
    for neighbour in net.arcs[chain[0]]:
        other = _walk(net, chain[0], neighbour)
        if neighbour != chain[1] and other[-1] == chain[-1] and len(other) <= _MOST_INNER + 2:
            return (chain, other) if len(chain) >= len(other) else (other, chain)
    return None


def _walk(net: Reducible, start: int, node: int) -> list[int]:
    """From `start` through `node` and on over terminals of degree 2, a little past any chain."""
    trail = [start, node]
    while node in net.terminals and len(net.arcs[node]) == 2 and len(trail) <= _MOST_INNER + 2:
        node = next(other for other in net.arcs[node] if other != trail[-2])
        trail.append(node)
    return trail


def _ways(a: _Chain, b: _Chain, u: Chance, v: Chance, b_is_one_link: bool) -> _Ways:
    ends = u.p * v.p
    if b_is_one_link:
        parted = a.parted * b.broken
    else:
        parted = a.on_u * (b.on_v + b.parted) + a.on_v * (b.on_u + b.parted) + a.parted * b.broken
    reach_u, reach_v = both(a.reach_u, b.reach_u), both(a.reach_v, b.reach_v)
    only_u, only_v = u.p * v.q, u.q * v.p
    return _Ways(
        joined=ends * (a.whole * b.attached.p + a.broken * b.whole),
        parted=ends * parted,
        without_u=Chance(ends * a.on_v * b.on_v, only_v * reach_v.p),
        without_v=Chance(ends * a.on_u * b.on_u, only_u * reach_u.p),
        lost=ends * both(a.attached, b.attached).q
        + (only_u * reach_u.q + only_v * reach_v.q + u.q * v.q),
    )


def _to_chain(net: Reducible, chain: list[int], ways: _Ways) -> Chance:
    """Put in the chain, and return the factor. Some terminal is at an end or outside."""
    joined = ways.joined
    for terminal in chain[1:-1]:
        net.arcs[terminal] = {}
        net.require(terminal)
    for (end, inner), without in ((chain[:2], ways.without_u), (chain[:-3:-1], ways.without_v)):
        net.link(end, inner, _odds(joined, without.p))
        net.set_chance(end, _odds(joined + without.p, without.q))
    if len(chain) == 4:
        net.link(chain[1], chain[2], _odds(joined, ways.parted))
    a, b, c = sum(ways.without_u), sum(ways.without_v), ways.parted
    extra = a / joined * (b + c + b / joined * c) + b / joined * c
    # The network fails at least as often as `lost`, so this difference costs the answer no digits.
    return balanced(joined + a + b + c + extra, ways.lost - extra)


def _to_link(
    net: Reducible, u: int, v: int, ways: _Ways, first: list[Chance], second: list[Chance]
) -> Chance:
    """With all terminals inside, the rest matters only as a way from u to v: they take over."""
    if len(second) == 1:  # type 5, where the two terminals may also be joined by their own link
        near, direct, far = first
        around = reduce(both, (near, far, net.chance_of(u), net.chance_of(v)))
        factor, within = either(direct, around), either(direct, both(around, second[0])).p
    else:
        within = ways.joined + sum(ways.without_u) + sum(ways.without_v)
        factor = balanced(within + ways.parted, ways.lost)
    for end in (u, v):
        net.set_chance(end, CERTAIN)
        net.require(end)
    net.link(u, v, _odds(within, ways.parted))
    return factor


def _odds(works: Number, fails: Number) -> Chance:
    return balanced(works / (works + fails), fails / (works + fails))
