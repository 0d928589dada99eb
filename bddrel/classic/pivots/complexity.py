"""Modules, their complexity, and the optimal pivot."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import networkx as nx

from bddrel.classic.budget import Limits
from bddrel.classic.pivots.modular import Frame
from bddrel.classic.pivots.regions import RegionPivots, region_pivots
from bddrel.classic.pivots.two_terminal import frame_of, refuse_dependence
from bddrel.classic.result import facts_table, workings_table
from bddrel.errors import InputError
from bddrel.model.question import Nodes, Question, make_question

MOST_LINKS = 250
MOST_LINKS_TO_COMPARE = 80


@dataclass(frozen=True, repr=False)
class Module:
    """`parts`, which are names of links and smaller modules, that act as one link between `ends`.

    `complexity` is 2 to the number of parts, plus the complexities of the modules among them.
    """

    kind: str  # "series", "parallel", "prime" (neither), or "link" for a network of one link
    ends: tuple[Hashable, Hashable]
    parts: tuple["Module | str", ...]
    complexity: int

    def __repr__(self) -> str:
        return f"{self.kind}({', '.join(map(str, self.parts))})"

    def _repr_html_(self) -> str:
        facts = {"kind": self.kind, "ends": self.ends, "complexity": self.complexity}
        return facts_table(self, facts) + workings_table(["part"], zip(self.parts), len(self.parts))


@dataclass(frozen=True, repr=False)
class PivotChoice:
    """For each link, the `complexities` of the network with it deleted and with it contracted."""

    complexity: int  # without a pivot
    complexities: Mapping[str, tuple[int, int]]
    optimal: tuple[str, ...]  # the links with the least sum
    regions: RegionPivots | None

    def __repr__(self) -> str:
        after = sum(self.complexities[self.optimal[0]])
        return (
            f"<PivotChoice: {' or '.join(self.optimal)}, "
            f"complexity {after:,} in place of {self.complexity:,}>"
        )

    def _repr_html_(self) -> str:
        rows = sorted(
            ((link, *pair) for link, pair in self.complexities.items()),
            key=lambda row: row[1] + row[2],
        )
        facts = {"complexity": self.complexity, "optimal pivots": self.optimal}
        return facts_table(self, facts) + workings_table(
            ["pivot", "deleted", "contracted"], rows, len(rows)
        )


def modules(G: nx.Graph, terminals: Nodes, *, time_limit: float | None = None) -> Module:
    """The network between two terminals as nested modules: parts that act as single links.

    It takes undirected networks of at most 250 links with perfect nodes, and needs no
    probabilities. Links that lie on no path between the terminals are left out.

    Parameters
    ----------
    G : networkx graph
        The network.
    terminals : two nodes
        The source and the sink.
    time_limit : float, optional
        The seconds allowed.

    Returns
    -------
    module
        With its `kind`, `ends`, `parts` and `complexity`, which is the number of states to
        enumerate: 2^n for each module of n parts.

    Examples
    --------
    >>> triangle = modules(nx.Graph(["sa", "at", "st"]), ["s", "t"])
    >>> triangle, triangle.complexity
    (parallel(s-t, series(s-a, a-t)), 8)
    """
    limits = Limits("modules", "reduce", time_limit)
    question, frame = _posed(G, terminals, limits, MOST_LINKS)
    found: dict[Hashable, Module | str] = dict(enumerate(question.components.names))
    ends = question.nodes[frame.source], question.nodes[frame.sink]
    module = Module("link", ends, (found[frame.links[0].name],), 2)
    for stand_in, inner in frame.decomposition(limits):
        parts = tuple(found[link.name] for link in inner.links)
        states = 2 ** len(parts) + sum(x.complexity for x in parts if isinstance(x, Module))
        ends = question.nodes[inner.source], question.nodes[inner.sink]
        found[stand_in.name] = module = Module(inner.kind, ends, parts, states)
    return module


def pivot_choice(G: nx.Graph, terminals: Nodes, *, time_limit: float | None = None) -> PivotChoice:
    """Compare the links as pivots, by the complexity of the two networks that each leaves.

    It takes what `modules` takes, up to 80 links.

    Parameters
    ----------
    G : networkx graph
        The network.
    terminals : two nodes
        The source and the sink.
    time_limit : float, optional
        The seconds allowed.

    Returns
    -------
    choice
        With the `optimal` pivots, each link's two `complexities`, and the `complexity` without a
        pivot. `regions` holds the links to `delete` and to `contract` that the two region rules
        find. It is None unless the network has no modules yet, and is planar even with a link
        between its terminals.

    Examples
    --------
    >>> pivot_choice(nx.Graph(["sa", "sb", "ab", "at", "bt"]), ["s", "t"]).complexities["a-b"]
    (12, 12)
    """
    limits = Limits("pivot_choice", "factoring", time_limit)
    question, frame = _posed(G, terminals, limits, MOST_LINKS_TO_COMPARE)
    return choose_pivot(question, frame, limits)


def choose_pivot(question: Question, frame: Frame, limits: Limits) -> PivotChoice:
    names: dict[Hashable, str] = dict(enumerate(question.components.names))
    complexities = {names[link.name]: frame.complexities(link, limits) for link in frame.links}
    least = min(map(sum, complexities.values()))
    optimal = tuple(name for name, pair in complexities.items() if sum(pair) == least)
    prime = [module.kind for _, module in frame.decomposition(limits)] == ["prime"]
    regions = region_pivots(frame) if prime else None
    if regions is not None:
        regions = RegionPivots(*(tuple(names[link] for link in links) for links in regions))
    return PivotChoice(frame.complexity(limits), complexities, optimal, regions)


def _posed(G: nx.Graph, terminals: Nodes, limits: Limits, most: int) -> tuple[Question, Frame]:
    question = make_question(G, terminals)
    refuse_dependence(question, limits)
    frame = frame_of(question, limits, most)
    if not frame.links:
        raise InputError("No path joins the terminals. Choose two that are connected.")
    return question, frame
