"""Random small questions, and their answers by plain enumeration. It shares no code with bddrel."""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction

import networkx as nx
from hypothesis import strategies as st

CHANCES = st.sampled_from([Fraction(n, 20) for n in (10, 18, 3, 13, 19, 7, 1, 16, 0, 20)])


@dataclass
class Case:
    """Link i is named `e<i>`, node i `n<i>` and risk i `r<i>`. `chances` holds each one's p."""

    nodes: list
    links: list  # (name, u, v, one way)
    chances: dict
    terminals: list | None = None
    sources: list | None = None
    risks: dict = field(default_factory=dict)  # name: members
    attributes: dict = field(default_factory=dict)  # link name: further attributes

    def graph(self, number=float):
        directed = any(one_way for *_, one_way in self.links)
        G = nx.MultiDiGraph() if directed else nx.MultiGraph()
        for node in self.nodes:
            G.add_node(node, **({"p": number(self.chances[node])} if node in self.chances else {}))
        for name, u, v, one_way in self.links:
            data = {"name": name, "p": number(self.chances[name]), **self.attributes.get(name, {})}
            G.add_edge(u, v, **data, **({"two_way": True} if directed and not one_way else {}))
        if self.risks:
            G.graph["risks"] = {
                name: {"p": number(self.chances[name]), "members": members}
                for name, members in self.risks.items()
            }
        return G

    @property
    def question(self):
        return {"terminals": self.terminals, "sources": self.sources}

    def surviving(self, up):
        """The working nodes and arcs, when the components in `up` work."""
        down = set(self.chances) - set(up)
        down |= {member for name in down for member in self.risks.get(name, ())}
        nodes = {node for node in self.nodes if node not in down}
        arcs = []
        for name, u, v, one_way in self.links:
            if name not in down and u in nodes and v in nodes:
                arcs += [(name, u, v)] if one_way else [(name, u, v), (name, v, u)]
        return nodes, arcs

    def reached(self, up, starts):
        nodes, arcs = self.surviving(up)
        seen = nodes.intersection(starts)
        while more := {v for _, u, v in arcs if u in seen} - seen:
            seen |= more
        return seen

    def works(self, up):
        terminals = self.terminals or [n for n in self.nodes if n not in (self.sources or ())]
        return self.reached(up, self.sources or terminals[:1]).issuperset(terminals)

    def reliability(self, works=None, **changed):
        return probability(works or self.works, {**self.chances, **changed})


def subsets(names):
    names = list(names)
    for size in range(len(names) + 1):
        yield from map(frozenset, itertools.combinations(names, size))


def probability(works, chances):
    """The exact expectation of `works(set of working names)`."""
    return sum(
        (
            value * math.prod(p if name in up else 1 - p for name, p in chances.items())
            for up in subsets(chances)
            if (value := works(up))
        ),
        Fraction(0),
    )


def minimal_sets(holds, names):
    return {s for s in subsets(names) if holds(s) and not any(holds(s - {x}) for x in s)}


@st.composite
def cases(
    draw, most=9, *, directed=None, failing_nodes=True, sources=True, risks=True, terminals=None
):
    """A question with at most `most` components. `terminals` fixes how many there are."""
    nodes = [f"n{i}" for i in range(draw(st.integers(max(terminals or 2, 2), 6)))]
    node = st.sampled_from(nodes)
    directed = draw(st.booleans()) if directed is None else directed
    failing = draw(st.lists(node, unique=True, max_size=3)) if failing_nodes else []
    risk_count = draw(st.sampled_from([0, 0, 0, 1, 2])) if risks else 0
    room = max(most - len(failing) - risk_count, 1)
    ends = [(draw(st.sampled_from(nodes[:i])), nodes[i]) for i in range(1, len(nodes))]
    if draw(st.integers(0, 9)) == 9:  # mostly there is a spanning tree, so that it can work
        ends = ends[:-1]
    extra = max(room - len(ends), 0)
    ends += draw(st.lists(st.tuples(node, node), min_size=extra // 2, max_size=extra))
    links = [
        (f"e{i}", u, v, directed and draw(st.integers(0, 3)) > 0)
        for i, (u, v) in enumerate(ends[:room])
    ]
    names = [link[0] for link in links] + failing
    at_risk = [node for node in nodes if failing_nodes and node not in failing]
    members = st.lists(st.sampled_from(names + at_risk), unique=True, min_size=1, max_size=3)
    shared = {f"r{i}": draw(members) for i in range(risk_count if names else 0)}
    chosen = st.lists(node, unique=True, min_size=terminals or 1, max_size=terminals)
    starts = st.lists(node, unique=True, min_size=1, max_size=min(2, len(nodes) - 1))
    return Case(
        nodes,
        links,
        {name: draw(CHANCES) for name in [*names, *shared]},
        draw(chosen if terminals else st.none() | chosen),
        draw(st.none() | starts) if sources else None,
        shared,
    )


def bridge(p=0.9):
    G = nx.Graph()
    for u, v in ("sa", "sb", "ab", "at", "bt"):
        G.add_edge(u, v, name=u + v, p=p)
    return G


def grid(rows, columns):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
