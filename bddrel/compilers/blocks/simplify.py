"""Rewrites a circuit so that its diagram is cheaper to build, and finds its modules."""

from collections import Counter, defaultdict
from collections.abc import Callable

from bddrel.compilers.blocks.boolean_circuit import ALL, BooleanCircuit

Rule = Callable[[list[int]], int]  # from the inputs of an "and" to an equal literal

_ROUNDS = 8


def simplified(circuit: BooleanCircuit, root: int) -> int:
    """An equal literal, with chains of like gates merged and common inputs factored out."""
    root = _coalesced(circuit, root)
    for _ in range(_ROUNDS):
        before, root = root, _coalesced(circuit, _factored(circuit, root))
        if root == before:
            break
    return _grouped(circuit, root)


def modules(circuit: BooleanCircuit, root: int) -> set[int]:
    """The gates that are the only way to everything below them.

    After Dutuit and Rauzy (1996): in a walk from the top, all visits to the nodes below such a
    gate fall between entering it and leaving it.
    """
    entered, left, last = {root >> 1: 0}, {}, {}
    trail, clock = [(root >> 1, iter(circuit.below(root >> 1)))], 0
    while trail:
        clock += 1
        node = next(trail[-1][1], None)
        if node is None:
            left[trail.pop()[0]] = clock
            continue
        last[node] = clock
        if node not in entered:
            entered[node] = clock
            trail.append((node, iter(circuit.below(node))))
    found, earliest, latest = set(), dict(entered), {**last, root >> 1: 0}
    for node in left:
        if below := circuit.below(node):
            first, final = min(earliest[n] for n in below), max(latest[n] for n in below)
            if entered[node] < first and final < left[node]:
                found.add(node)
            earliest[node], latest[node] = min(earliest[node], first), max(latest[node], final)
    return found


def _uses(circuit: BooleanCircuit, nodes: list[int]) -> Counter[int]:
    return Counter(below for node in nodes for below in circuit.below(node))


def _coalesced(circuit: BooleanCircuit, root: int) -> int:
    """An "and" takes over the inputs of each "and" that only it uses."""
    gates, nodes = circuit.gates, list(circuit.upwards(root))
    uses = _uses(circuit, nodes)
    ands = [node for node in nodes if node in gates and gates[node].needed == ALL]
    merged = {2 * node for node in ands if uses[node] == 1}
    merged &= {literal for node in ands for literal in gates[node].inputs}
    new = {node: 2 * node for node in nodes}
    for node in nodes:
        if node in gates and 2 * node not in merged:
            inputs, waiting = [], list(gates[node].inputs[::-1])
            while waiting:
                literal = waiting.pop()
                if literal in merged:
                    waiting += gates[literal >> 1].inputs[::-1]
                else:
                    inputs.append(new[literal >> 1] ^ literal & 1)
            new[node] = circuit.like(gates[node], inputs)
    return new[root >> 1] ^ root & 1


def _rewritten(circuit: BooleanCircuit, root: int, rule: Rule) -> int:
    new: dict[int, int] = {}
    for node in list(circuit.upwards(root)):
        if gate := circuit.gates.get(node):
            inputs = [new[literal >> 1] ^ literal & 1 for literal in gate.inputs]
            new[node] = rule(inputs) if gate.needed == ALL else circuit.like(gate, inputs)
        else:
            new[node] = 2 * node
    return new[root >> 1] ^ root & 1


def _factored(circuit: BooleanCircuit, root: int) -> int:
    """(a or b) and (a or c) becomes a or (b and c); a and (a or b) becomes a."""
    gates = circuit.gates

    def rule(inputs: list[int]) -> int:
        present = dict.fromkeys(inputs)
        ors = {
            literal: gate.inputs  # the negations of what it joins
            for literal in present
            if literal & 1 and (gate := gates.get(literal >> 1)) and gate.needed == ALL
        }
        holders = defaultdict(list)
        for literal, terms in list(ors.items()):
            if any(term ^ 1 in present for term in terms):
                del present[literal], ors[literal]
                continue
            for term in terms:
                holders[term].append(literal)
        factored = []
        for term in sorted(holders, key=lambda term: -len(holders[term])):
            group = [literal for literal in holders[term] if literal in present]
            if len(group) > 1:
                common = set.intersection(*(set(ors[literal]) for literal in group))
                rests = [circuit.all_of(t for t in ors[x] if t not in common) for x in group]
                shared = [t for t in ors[group[0]] if t in common]
                factored.append(circuit.all_of([*shared, circuit.any_of(rests)]) ^ 1)
                for literal in group:
                    del present[literal]
        return circuit.all_of([*present, *factored])

    return _rewritten(circuit, root, rule)


def _grouped(circuit: BooleanCircuit, root: int) -> int:
    """Independent inputs that always stand together get a gate of their own, which is a module."""
    gates, independent = circuit.gates, modules(circuit, root)
    nodes = list(circuit.upwards(root))
    places = defaultdict(list)
    for node in nodes:
        for literal in gates[node].inputs if node in gates else ():
            places[literal].append(node)
    together = defaultdict(list)
    for literal, holders in places.items():
        alone = literal >> 1 in independent or literal >> 1 not in gates
        if alone and literal ^ 1 not in places and all(gates[n].needed == ALL for n in holders):
            together[tuple(holders)].append(literal)
    group_of = {literal: group for group in together.values() for literal in group}
    new = {node: 2 * node for node in nodes}
    for node in nodes:
        if node in gates:
            groups = (group_of.get(literal, [literal]) for literal in gates[node].inputs)
            inputs = [
                circuit.all_of(new[x >> 1] ^ x & 1 for x in group)
                for literal, group in zip(gates[node].inputs, groups, strict=True)
                if literal == group[0]
            ]
            new[node] = circuit.like(gates[node], inputs)
    return new[root >> 1] ^ root & 1
