"""Applies the chosen reductions until none is left."""

from collections.abc import Iterable

from bddrel.classic.budget import Limits
from bddrel.classic.factor.delta_star import delta_to_star
from bddrel.classic.factor.directed_rules import antiparallel, end_arcs, heads, lone_arc, tails
from bddrel.classic.factor.polygons import polygon_to_chain
from bddrel.classic.factor.reducible import Reducible
from bddrel.classic.problem import Problem
from bddrel.errors import unknown
from bddrel.graph.cut_nodes import needed_blocks
from bddrel.model.chance import Chance

_DIRECTED = {"end arc": end_arcs, "antiparallel": antiparallel, "lone arc": lone_arc}
RULES = (
    "parallel",
    "series",
    "degree-1",
    "degree-2",
    "polygon",
    "bridge",
    "delta-star",
    *_DIRECTED,
)

DIVIDING = frozenset({"degree-2", "polygon", "delta-star"})
_MOST_SYMBOLS_TO_DIVIDE = 2

Rules = Iterable[str] | str | None


def chosen_rules(rules: Rules) -> frozenset[str]:
    names = RULES if rules is None else [rules] if isinstance(rules, str) else list(rules)
    for name in names:
        if name not in RULES:
            raise unknown("rule", name, RULES)
    return frozenset(names)


def default_rules(problem: Problem) -> frozenset[str]:
    """All of them. With symbols quotients swell, so rules divide only if that ends the work."""
    rules = frozenset(RULES)
    if not problem.numbers.symbols:
        return rules
    if problem.numbers.symbols > _MOST_SYMBOLS_TO_DIVIDE:
        return rules - DIVIDING
    stand_ins = [Chance(0.75, 0.25)] * len(problem.numbers.chances)
    trial = Reducible.start(problem.network, [*stand_ins, Chance(1.0, 0.0)])
    apply_rules(trial, rules - {"delta-star"}, problem.limits)
    return rules - ({"delta-star"} if trial.solved else DIVIDING)


def apply_rules(net: Reducible, rules: frozenset[str], limits: Limits) -> None:
    """Parallel links always merge, and what no path can use always goes."""
    _drop_unreachable(net)
    net.touched = list(net.arcs)[::-1]
    while not net.solved:
        limits.check_time()
        _apply_local_rules(net, rules, limits)
        if net.solved or _drop_unreachable(net) or ("bridge" in rules and _cut_nodes(net)):
            net.touched = list(net.arcs)[::-1]
        elif not _delta_star(net, rules):
            return


def _delta_star(net: Reducible, rules: frozenset[str]) -> bool:
    """The last resort, since a star can spoil a series-parallel network."""
    allowed = net.symmetric and "delta-star" in rules
    return allowed and delta_to_star(net, anywhere="series" not in rules)


def _apply_local_rules(net: Reducible, rules: frozenset[str], limits: Limits) -> None:
    waiting, net.touched = dict.fromkeys(net.touched), []
    while waiting and not net.solved:
        node, _ = waiting.popitem()
        if node in net.arcs and _reduce_at(net, node, rules):
            limits.check_time()
            for near in net.touched:
                around = net.arcs.get(near, ())
                waiting.update((other, None) for other in around if len(net.arcs[other]) <= 2)
                waiting[near] = None
            net.touched = []


def _reduce_at(net: Reducible, node: int, rules: frozenset[str]) -> bool:
    if not net.symmetric and any(apply(net, node) for r, apply in _DIRECTED.items() if r in rules):
        return True
    degree = len(net.arcs[node])
    if degree > 2:
        return False
    if degree < 2:
        return "degree-1" in rules and net.eliminate(node, "degree-1")
    if node not in net.terminals:
        plain = net.symmetric or len(heads(net, node)) + len(tails(net, node)) <= 2
        return "series" in rules and net.eliminate(
            node, "series" if plain else "generalized series"
        )
    if "degree-2" in rules and net.eliminate(node, "degree-2"):
        return True
    return net.symmetric and "polygon" in rules and polygon_to_chain(net, node)


def _drop_unreachable(net: Reducible) -> bool:
    linked = [node for node, around in net.arcs.items() if around]
    was_solved = net.solved
    net.drop_unreachable()
    if net.solved and not was_solved:
        net.note("cut off", factor=net.factor)
    elif gone := [node for node in linked if node not in net.arcs]:
        net.note("dead end", *gone)
        return True
    return False


def _cut_nodes(net: Reducible) -> bool:
    """Drop the blocks that lead to no terminal, require the cut nodes, and contract the bridges."""
    blocks = list(needed_blocks(net.arcs, net.root, net.terminals))
    idle = net.arcs.keys() - {net.root}.union(*(others for _, others in blocks))
    for node in idle:
        net.remove(node)
    if idle:
        net.note("dead end", *sorted(idle))
    needed = list(dict.fromkeys(entry for entry, _ in blocks if entry not in net.terminals))
    for node in needed:
        net.note("cut node", node, factor=net.chance_of(node))
        net.require(node)
    bridges = [(entry, others[0]) for entry, others in blocks if len(others) == 1]
    for u, v in bridges:  # the farthest from the root come first, so `u` is still there
        net.note("bridge", u, v, factor=net.arcs[u][v])
        net.multiply(net.arcs[u][v])
        net.contract(u, v)
    return bool(idle or needed or bridges)
