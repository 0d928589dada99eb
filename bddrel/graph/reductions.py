"""Shrinks a network to a factor and a few hard cores whose reliabilities multiply.

Every pair of neighbours is held as two arcs. For reaching terminals from a root, a two-way link
acts as two independent arcs: a search from the root only ever tries one of them. So one set of
rules serves undirected, directed and mixed networks. No rule subtracts near-equal numbers, and
all work on floats, Fractions and symbols alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from networkx.utils import UnionFind

from bddrel.graph.cut_nodes import needed_blocks
from bddrel.model.chance import CERTAIN, IMPOSSIBLE, Chance, balanced, both, either
from bddrel.model.network import PERFECT, Link, Network
from bddrel.runtime.memory import collector_paused


class Core(NamedTuple):
    """A network with the chance of each of its components."""

    network: Network
    chances: Sequence[Chance]


class Reduced(NamedTuple):
    """The network works when an event of chance `factor` and all the independent `cores` do."""

    factor: Chance
    cores: list[Core]


@collector_paused()
def reduce_network(network: Network, chances: Sequence[Chance]) -> Reduced:
    """Apply every reduction. Shared risks tie distant parts together, so they prevent that."""
    if network.risks:
        cut_off = not network.reached().issuperset(network.terminals)
        return Reduced(IMPOSSIBLE, []) if cut_off else Reduced(CERTAIN, [Core(network, chances)])
    whole = ArcMap.of(network, chances)
    whole.drop_unreachable()
    whole.simplify()
    blocks = whole.split()
    factor, cores = whole.factor, []
    for block in blocks:
        block.simplify()
        factor = both(factor, block.factor)
        if not block.solved:
            cores.append(block.core())
    return Reduced(factor, cores if factor.p != 0 else [])


def around_terminal(first: Chance, other: Chance, onward: Chance) -> Chance:
    """The arc u -> w that stands for a terminal v whose only neighbours are terminals u and w.

    `first` is u -> v, `other` is w -> v and `onward` is v -> w. The result is conditional on v
    being fed by `first` or `other`.
    """
    fed = either(first, other).p
    return balanced(first.p * onward.p / fed, (first.q * other.p + first.p * onward.q) / fed)


@dataclass
class ArcMap:
    """A network under reduction. Terminals are perfect: their chances are in `factor`."""

    arcs: dict[int, dict[int, Chance]]  # arcs[u][v] exists whenever arcs[v][u] does
    node_chances: dict[int, Chance]  # of the nodes that can fail
    terminals: set[int]
    root: int
    factor: Chance = CERTAIN
    symmetric: bool = True

    @classmethod
    def of(cls, network: Network, chances: Sequence[Chance]) -> "ArcMap":
        """Leave out what never works, contract what never parts, and merge parallel links."""
        failing = {
            node: chances[component]
            for node, component in enumerate(network.node_components)
            if component != PERFECT and chances[component].q != 0
        }
        arcs: dict[int, dict[int, Chance]] = {node: {} for node in range(network.size)}
        self = cls(arcs, failing, set(), network.root, symmetric=not network.directed)
        for node in network.terminals:
            self._require(node)
        dead = {node for node, chance in failing.items() if chance.p == 0}
        links = [
            (u, v, one_way, CERTAIN if component == PERFECT else chances[component])
            for u, v, one_way, component in network.links
            if u not in dead and v not in dead
        ]
        groups = UnionFind()
        for u, v, one_way, chance in links:
            if chance.q == 0 and not one_way and u not in failing and v not in failing:
                groups.union(u, v)
        into = {node: groups[node] for node in list(groups)}
        self.root = into.get(self.root, self.root)
        self.terminals = {into.get(node, node) for node in self.terminals}
        for u, v, one_way, chance in links:
            self._join(into.get(u, u), into.get(v, v), chance, IMPOSSIBLE if one_way else chance)
        return self

    @property
    def solved(self) -> bool:
        return len(self.terminals) <= 1 or self.factor.p == 0

    def drop_unreachable(self) -> None:
        """Remove the nodes that lie on no walk from the root to a terminal."""
        useful = self._search({self.root}, forward=True)
        if not self.terminals <= useful:
            self.factor = IMPOSSIBLE
        if not self.symmetric:
            useful &= self._search(self.terminals, forward=False)
        for node in self.arcs.keys() - useful:
            self._remove(node)

    def simplify(self) -> None:
        """Remove nodes of degree 1 and 2 for as long as a rule applies."""
        self._notice_symmetry()
        waiting = [node for node, around in self.arcs.items() if len(around) <= 2]
        while waiting and not self.solved:
            node = waiting.pop()
            if node in self.arcs and len(self.arcs[node]) <= 2:
                neighbours = list(self.arcs[node])
                if self._eliminate(node, neighbours):
                    waiting.extend(neighbours)

    def split(self) -> list["ArcMap"]:
        """The blocks between cut nodes that matter, each rooted where the root's paths enter it."""
        if self.solved:
            return []
        found = list(needed_blocks(self.arcs, self.root, self.terminals))
        for entry, _ in found:
            self._require(entry)
        return [self._block(entry, others) for entry, others in found]

    def core(self) -> Core:
        number = {node: index for index, node in enumerate(self.arcs)}
        links: list[Link] = []
        chances: list[Chance] = []
        for u, v, one_way, chance in self._links():
            links.append(Link(number[u], number[v], one_way, len(chances)))
            chances.append(chance)
        node_components = [PERFECT] * len(number)
        for node, chance in self.node_chances.items():
            node_components[number[node]] = len(chances)
            chances.append(chance)
        terminals = [number[node] for node in (self.root, *sorted(self.terminals - {self.root}))]
        return Core(Network(tuple(links), tuple(node_components), tuple(terminals)), chances)

    def _links(self) -> Iterator[tuple[int, int, bool, Chance]]:
        for u, around in self.arcs.items():
            for v, chance in around.items():
                if self.symmetric or chance == self.arcs[v][u]:
                    if u < v:
                        yield u, v, False, chance
                elif chance.p != 0 and v != self.root:
                    yield u, v, True, chance

    def _block(self, entry: int, others: list[int]) -> "ArcMap":
        inside = {entry, *others}
        arcs = {u: {v: c for v, c in self.arcs[u].items() if v in inside} for u in others}
        arcs[entry] = {v: self.arcs[entry][v] for v in others if entry in arcs[v]}
        failing = {node: self.node_chances[node] for node in others if node in self.node_chances}
        return ArcMap(arcs, failing, inside & self.terminals, entry, symmetric=self.symmetric)

    def _eliminate(self, node: int, neighbours: list[int]) -> bool:
        """Remove a node with at most two neighbours, if a rule allows it."""
        if node not in self.terminals:
            self._bypass(node, neighbours)
        elif not neighbours:
            self.factor = IMPOSSIBLE
        elif len(neighbours) == 1:
            self._pass_on(node, neighbours[0])
        elif self.terminals.issuperset(neighbours) and (self.symmetric or node != self.root):
            self._bridge_over(node, *neighbours)
        else:
            return False
        self._remove(node)
        return True

    def _bypass(self, node: int, neighbours: list[int]) -> None:
        """The series rule; a dead end just goes."""
        if len(neighbours) == 2:
            u, w = neighbours
            arcs, middle = self.arcs, self.node_chances.get(node, CERTAIN)
            there = both(both(arcs[u][node], arcs[node][w]), middle)
            back = there if self.symmetric else both(both(arcs[w][node], arcs[node][u]), middle)
            self._join(u, w, there, back)

    def _pass_on(self, terminal: int, neighbour: int) -> None:
        """The degree-1 rule: the only neighbour takes the terminal's place."""
        if terminal == self.root:
            self.factor = both(self.factor, self.arcs[terminal][neighbour])
            self.root = neighbour
        else:
            self.factor = both(self.factor, self.arcs[neighbour][terminal])
        self._require(neighbour)

    def _bridge_over(self, terminal: int, u: int, w: int) -> None:
        """The degree-2 rule, for a terminal between two terminals."""
        from_u, from_w, onward = self.arcs[u][terminal], self.arcs[w][terminal], self.arcs[terminal]
        self.factor = both(self.factor, either(from_u, from_w))
        if self.factor.p != 0:
            there = around_terminal(from_u, from_w, onward[w])
            back = there if self.symmetric else around_terminal(from_w, from_u, onward[u])
            self._join(u, w, there, back)
        if terminal == self.root:
            self.root = u

    def _join(self, u: int, v: int, there: Chance, back: Chance) -> None:
        """Add a link, by the parallel rule where there is one already."""
        if u == v or (there.p == 0 and back.p == 0):
            return
        if v in self.arcs[u]:
            there = either(self.arcs[u][v], there)
            back = there if self.symmetric else either(self.arcs[v][u], back)
        self.arcs[u][v], self.arcs[v][u] = there, back

    def _require(self, node: int) -> None:
        self.terminals.add(node)
        if node in self.node_chances:
            self.factor = both(self.factor, self.node_chances.pop(node))

    def _remove(self, node: int) -> None:
        for neighbour in self.arcs.pop(node):
            del self.arcs[neighbour][node]
        self.terminals.discard(node)
        self.node_chances.pop(node, None)

    def _notice_symmetry(self) -> None:
        """Arcs into the root never matter. If all others are paired, the network is undirected."""
        if self.symmetric or self.solved:
            return
        arcs = self.arcs
        for neighbour, chance in arcs[self.root].items():
            arcs[neighbour][self.root] = chance
        self.symmetric = all(arcs[v][u] == chance for u in arcs for v, chance in arcs[u].items())

    def _search(self, starts: set[int], *, forward: bool) -> set[int]:
        seen, waiting = set(starts), list(starts)
        while waiting:
            u = waiting.pop()
            for v, chance in self.arcs[u].items():
                if v not in seen and (chance if forward else self.arcs[v][u]).p != 0:
                    seen.add(v)
                    waiting.append(v)
        return seen
