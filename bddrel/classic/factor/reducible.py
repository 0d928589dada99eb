"""The project's network under reduction, with a record of each step and the moves of factoring."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, Self

from bddrel.graph.reductions import ArcMap
from bddrel.model.chance import CERTAIN, IMPOSSIBLE, Chance, both
from bddrel.model.network import PERFECT, Network

Entry = tuple[str, tuple[int, ...], Any]  # a rule, the nodes it acted on, and its factor


@dataclass
class Record:
    """How often each rule was applied and, if `entries` is a list, where."""

    counts: Counter[str] = field(default_factory=Counter)
    entries: list[Entry] | None = None
    next_node: int = 0  # the number for a node that a rule adds


@dataclass
class Reducible(ArcMap):
    """`touched` gathers the nodes near which a rule may newly apply."""

    record: Record = field(default_factory=lambda: Record(entries=[]))
    touched: list[int] = field(default_factory=list)

    @classmethod
    def start(cls, network: Network, chances: list[Chance]) -> "Reducible":
        """`chances` ends with certainty in the problem's own kind of number."""
        certain = len(chances) - 1
        links = [
            x._replace(component=certain) if x.component == PERFECT else x for x in network.links
        ]
        self: Any = cls.of(replace(network, links=tuple(links)), chances)
        self.record.next_node = network.size
        self.symmetric = all(
            chance == self.arcs[v][u] for u in self.arcs for v, chance in self.arcs[u].items()
        )
        return self

    def copy(self) -> Self:
        """An independent copy with a factor of 1, which writes to the same record."""
        return self.like(self)

    def like(self, other: ArcMap) -> Self:
        arcs = {node: dict(around) for node, around in other.arcs.items()}
        failing, terminals = dict(other.node_chances), set(other.terminals)
        return type(self)(
            arcs, failing, terminals, other.root, CERTAIN, self.symmetric, self.record
        )

    @property
    def place(self) -> int:
        return len(self.record.entries or ())

    def note(self, rule: str, *nodes: int, factor: Chance = CERTAIN, at: int | None = None) -> None:
        """Record a step: last, or `at` an earlier `place`, before the merges that it led to."""
        self.record.counts[rule] += 1
        if self.record.entries is not None:
            self.record.entries.insert(self.place if at is None else at, (rule, nodes, factor.p))
        self.touched += nodes

    def multiply(self, factor: Chance) -> None:
        self.factor = both(self.factor, factor)

    def chance_of(self, node: int) -> Chance:
        return self.node_chances.get(node, CERTAIN)

    def set_chance(self, node: int, chance: Chance) -> None:
        if chance.p == 0:
            self.remove(node)
        elif chance.q == 0:
            self.node_chances.pop(node, None)
        else:
            self.node_chances[node] = chance

    def add_node(self) -> int:
        node, self.record.next_node = self.record.next_node, self.record.next_node + 1
        self.arcs[node] = {}
        return node

    def remove(self, node: int) -> None:
        self.touched += self.arcs[node]
        self._remove(node)

    def require(self, node: int) -> None:
        """Make the node a terminal, and move its chance into the factor."""
        self._require(node)

    def link(self, u: int, v: int, chance: Chance) -> None:
        """Add a two-way link, or an arc if the network is directed."""
        self._join(u, v, chance, chance if self.symmetric else IMPOSSIBLE)

    def cut(self, u: int, v: int) -> None:
        """Remove the link, or the arc from u to v if the network is directed."""
        if self.symmetric or self.arcs[v][u].p == 0:
            del self.arcs[u][v], self.arcs[v][u]
        else:
            self.arcs[u][v] = IMPOSSIBLE

    def contract(self, keep: int, gone: int) -> None:
        """Contract a link between working nodes. Any other arcs into `gone` are dropped."""
        onward = self.arcs[gone]
        if gone in self.terminals:
            self.terminals.add(keep)
        if gone == self.root:
            self.root = keep
        self.node_chances.pop(keep, None)
        self.remove(gone)
        for node, chance in onward.items():
            self.link(keep, node, chance)

    def eliminate(self, node: int, rule: str) -> bool:
        """Remove a node with at most two neighbours, if it can go, under the name of `rule`."""
        neighbours, before, self.factor = list(self.arcs[node]), self.factor, CERTAIN
        place = self.place
        if done := self._eliminate(node, neighbours):
            self.note(rule, node, *neighbours, factor=self.factor, at=place)
        self.multiply(before)
        return done

    def _join(self, u: int, v: int, there: Chance, back: Chance) -> None:
        if v in self.arcs[u]:
            pairs = ((self.arcs[u][v], there), (self.arcs[v][u], back))
            if any(old.p != 0 and new.p != 0 for old, new in pairs):
                self.note("parallel", u, v)
        super()._join(u, v, there, back)
