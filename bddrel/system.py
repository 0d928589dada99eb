"""`System`: a question compiled once, and every answer that its diagram gives."""

from collections.abc import Iterable
from typing import Any, Self

import networkx as nx

from bddrel.analysis.chances import ChanceTable, Module, moment_at
from bddrel.compilers.blocks import compile_block
from bddrel.compilers.network import Method, Order, compile_network
from bddrel.diagram import backend
from bddrel.diagram.diagram import FALSE, TRUE, Diagram
from bddrel.errors import InputError
from bddrel.model.blocks import Block
from bddrel.model.chance import Number
from bddrel.model.components import Components, Values
from bddrel.model.question import Nodes, pose
from bddrel.model.sketch import Sketch
from bddrel.runtime.memory import MaxMemory, MemoryLimit


class System(Module):
    """A structure function as a binary decision diagram, with its components' failure data."""

    def __init__(
        self,
        diagram: Diagram,
        components: Components,
        sketch: Sketch | None = None,
        width: int | None = None,
        monotone: bool = True,
    ) -> None:
        super().__init__(diagram, components)
        self._sketch, self._width, self._monotone = sketch, width, monotone

    @classmethod
    def from_graph(
        cls,
        G: nx.Graph,
        terminals: Nodes = None,
        *,
        sources: Nodes = None,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        method: Method = "auto",
        order: Order = "auto",
        max_memory: MaxMemory = None,
    ) -> Self:
        question = pose(G, terminals, sources=sources, p=p, q=q, node_p=node_p, node_q=node_q)
        limit = MemoryLimit(max_memory)
        diagram, width = compile_network(
            question.network, question.components, method, order, limit
        )
        return cls(diagram, question.components, Sketch.of(question), width)

    @classmethod
    def from_blocks(
        cls, block: Block, *, p: Values = None, q: Values = None, max_memory: MaxMemory = None
    ) -> Self:
        diagram, components = compile_block(block, MemoryLimit(max_memory))
        return cls(diagram, components.with_values(p, q))

    @classmethod
    def from_dd(cls, manager: Any, root: Any, *, p: Values = None, q: Values = None) -> Self:
        names = backend.declared(manager)
        diagram = backend.from_dd(manager, root, names)
        components = Components.of_parts(names).with_values(p, q)
        return cls(diagram, components, monotone=backend.is_monotone(manager, root))

    @property
    def components(self) -> tuple[str, ...]:
        return self._components.names

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(self.components[index] for index in self._diagram.order)

    @property
    def width(self) -> int | None:
        return self._width

    def reliability(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
    ) -> Number:
        return self._table(p, q, node_p, node_q, t).probability(self._diagram, TRUE)

    def unreliability(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
    ) -> Number:
        return self._table(p, q, node_p, node_q, t).probability(self._diagram, FALSE)

    def to_dd(self) -> tuple[Any, Any]:
        return backend.to_dd(self._diagram, self.components)

    def _table(
        self,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
        availability: bool = False,
    ) -> ChanceTable:
        components = self._components.with_values(p, q, node_p, node_q)
        return ChanceTable.at(components, moment_at(t, availability))

    def _require_monotone(self, what: str) -> None:
        if not self._monotone:
            raise InputError(
                f"{what} needs a monotone system, but in this one a component's repair can make "
                "the system fail."
            )
