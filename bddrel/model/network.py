"""A network in numbers: what the reductions, orderings and compilers work on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

PERFECT = -1  # in place of a component: this link or node never fails


def only_at_risk(node: int) -> int:
    """In place of a component, for a node that fails only when a shared risk takes it down."""
    return PERFECT - 1 - node


def own_component(member: int) -> int:
    """The component of a link or node, or `PERFECT` if it has none of its own."""
    return max(member, PERFECT)


class Link(NamedTuple):
    """Joins nodes `u` and `v` while `component` works; if `one_way`, only from `u` to `v`."""

    u: int
    v: int
    one_way: bool
    component: int


@dataclass(frozen=True)
class Network:
    """Works when all `terminals` work and the first of them, the root, reaches the others."""

    links: tuple[Link, ...]
    node_components: tuple[int, ...]  # for each node; or PERFECT, or `only_at_risk`
    terminals: tuple[int, ...]
    risks: Mapping[int, tuple[int, ...]] = field(default_factory=dict)  # what takes a member down

    @property
    def size(self) -> int:
        return len(self.node_components)

    @property
    def root(self) -> int:
        return self.terminals[0]

    @cached_property
    def directed(self) -> bool:
        return any(link.one_way for link in self.links)

    @cached_property
    def is_plain(self) -> bool:
        """Whether all links are two-way, and only they fail, each on its own."""
        return not (self.directed or self.risks) and set(self.node_components) <= {PERFECT}

    @cached_property
    def exits(self) -> list[list[tuple[int, int]]]:
        """For each node, the (other node, link index) pairs by which it can be left."""
        exits: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for index, (u, v, one_way, _) in enumerate(self.links):
            if u != v:
                exits[u].append((v, index))
                if not one_way:
                    exits[v].append((u, index))
        return exits

    def needs(self, component: int) -> tuple[int, ...]:
        """The components that must all work for the link or node with this component to work."""
        risks = self.risks.get(component, ())
        return risks if own_component(component) == PERFECT else (*risks, component)

    def fed_at(self, sources: Iterable[int]) -> "Network":
        """With a new, perfect root, the only terminal, joined to each source by a perfect link."""
        feeds = [Link(self.size, node, self.directed, PERFECT) for node in sources]
        node_components = (*self.node_components, PERFECT)
        return Network((*self.links, *feeds), node_components, (self.size,), self.risks)

    def reached(self) -> set[int]:
        """The nodes that the root reaches when everything works."""
        seen = {self.root}
        waiting = [self.root]
        while waiting:
            for node, _ in self.exits[waiting.pop()]:
                if node not in seen:
                    seen.add(node)
                    waiting.append(node)
        return seen
