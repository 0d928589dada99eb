"""The flags that ask the question, the same in every command."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
import typer

import bddrel
from bddrel.analysis.compiled.certified import Effort
from bddrel.analysis.compiled.choice import (
    SECONDS_A_NODE,
    connectivity_structure,
    pairs_structure,
    supply_structure,
)
from bddrel.analysis.compiled.structure import DiagramStructure
from bddrel.analysis.compiled.system import compiled_network, compiled_of
from bddrel.cli.groups import option
from bddrel.cli.network_file import NetworkFile
from bddrel.cli.output import notice
from bddrel.compilers.network import diagram_order, is_small, sweep_network
from bddrel.errors import InputError, TooLargeError, listed, unknown
from bddrel.graph.cost import predicted_levels
from bddrel.graph.schedule import Schedule
from bddrel.io.openpsa.definitions import is_fault_tree
from bddrel.model.blocks import Block
from bddrel.model.chance import Chance, probability
from bddrel.model.components import Components
from bddrel.model.failure import Fixed
from bddrel.model.question import Question, pose
from bddrel.model.uncertain import Uncertain
from bddrel.model.weights import Weight, node_weights
from bddrel.runtime.memory import MemoryLimit, advising
from bddrel.storage.archive import is_saved_system
from bddrel.system import System

_MEASURES = ("connected", "supply", "pairs")

MaxMemory = Annotated[
    str | None,
    option("--max-memory", "SIZE", "Such as 2GB; by default 60% of what is free.", "Limits"),
]
Gate = Annotated[
    str | None, option("--gate", "NAME", "A fault tree's top gate, if it has several.")
]
TimeLimit = Annotated[
    float | None, option("--time-limit", "SECONDS", "Stop then, with the best so far.", "Limits")
]


@dataclass(frozen=True)
class Valued:
    """A network with the values of its components."""

    network: NetworkFile
    p: Annotated[str | None, option("--p", "P", "Every link works with this probability.")] = None
    q: Annotated[str | None, option("--q", "Q", "Every link fails with this probability.")] = None
    node_p: Annotated[str | None, option("--node-p", "P", "Every node works with this.")] = None
    node_q: Annotated[str | None, option("--node-q", "Q", "Every node fails with this.")] = None

    @cached_property
    def graph(self) -> nx.Graph:
        if is_fault_tree(self.network.file):
            raise InputError(f"{self.network.file} is a fault tree, and this needs a network.")
        return self.network.read()

    def values(self) -> dict[str, Any]:
        """The keywords `p` and `node_p` of the library's functions."""
        return {
            "p": fixed(self.p, self.q, "--"),
            "node_p": fixed(self.node_p, self.node_q, "--node-"),
        }

    @cached_property
    def saved_system(self) -> System:
        saved = compiled_of(System.load(self.network.file))
        return System(replace(saved, components=saved.components.with_values(**self.values())))

    def require_lives(self, what: str) -> None:
        """In a fault tree, a fixed number is by definition the probability at the mission time."""
        if is_saved_system(self.network.file):
            require_lives(compiled_of(self.saved_system).components, what)
        elif not is_fault_tree(self.network.file):
            require_lives(pose(self.graph, **self.values()).components, what)

    def nodes(self, names: list[str] | None) -> list[Hashable] | None:
        by_text = {str(node): node for node in self.graph}
        for name in names or ():
            if name not in by_text:
                raise unknown("node", name, by_text)
        return [by_text[name] for name in names] if names else None


def require_lives(components: Components, what: str) -> None:
    """Refuse a question about time where no component's data depend on it."""
    stated = (model.model if isinstance(model, Uncertain) else model for model in components.models)
    models = dict(zip(components.names, stated, strict=True))
    if all(isinstance(model, Chance) for model in models.values()):
        raise InputError(
            f"{what} needs failure rates or lives, but every component has a fixed "
            "probability. Give columns such as mtbf, or leave time out of the question."
        )
    if steady := [name for name, m in models.items() if isinstance(m, Chance) and m.q > 0]:
        notice(f"A fixed probability, the same at any time, holds for {listed(steady, 3)}.")


@dataclass(frozen=True)
class Asked:
    """A network and who must reach whom. With valves, the network is that of the segments."""

    valued: Valued
    terminals: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="TERMINAL",
            help="The nodes that count; by default all. After a fault tree: its further files.",
            show_default=False,
        ),
    ] = None
    sources: Annotated[
        list[str] | None,
        option("--source", "NODE", "Each terminal must be reached from a source. May repeat."),
    ] = None
    all_sources: Annotated[
        bool, option("--all-sources", None, "Take the file's reservoirs, tanks or generators.")
    ] = False
    valves: Annotated[
        Path | None,
        option("--valves", "FILE", "Columns: link, node. A break takes out its whole segment."),
    ] = None

    @cached_property
    def graph(self) -> nx.Graph:
        G = self.valued.graph
        if self.valves is None:
            return G
        if (sources := self._sources()) is None:  # the file's own must not count unasked
            G = G.copy()
            G.graph.pop("sources", None)
        return bddrel.segments(G, self.valves, sources=sources, **self.valued.values())

    def keywords(self) -> dict[str, Any]:
        """The question, as the keywords that follow the graph in the library's functions."""
        if self.valves is None:
            return self._as_in_file()
        return {"terminals": [*self.members], "sources": self._sources(), "p": None, "node_p": None}

    def question(self) -> Question:
        return pose(self.graph, **self.keywords())

    def weight(self, attribute: str | None) -> Weight:
        """The library's keyword. A segment weighs what its terminals do together."""
        if self.valves is None:
            return attribute
        weights = self.weights_in_file(attribute)
        return {
            name: math.fsum(map(weights.__getitem__, own)) for name, own in self.members.items()
        }

    def weights_in_file(self, attribute: str | None) -> dict[Hashable, float]:
        """By terminal, before any is merged into a segment."""
        question = pose(self.valued.graph, **self._as_in_file())
        nodes = (question.nodes[node] for node in question.terminals)
        return dict(zip(nodes, node_weights(question, attribute).tolist(), strict=True))

    @cached_property
    def members(self) -> dict[Hashable, list[Hashable]]:
        """With valves: the terminals in each segment that has any."""
        members = defaultdict(list)
        for node in self.weights_in_file(None):
            members[self.graph.graph["segment_of"][node]].append(node)
        return dict(members)

    def fed(self) -> "Asked":
        """The same with the sources that the file offers, unless some are named."""
        return self if self.sources or self.all_sources else replace(self, all_sources=True)

    def fault_tree(self, gate: str | None) -> Block | None:
        """None if the file holds something else."""
        file, valued = self.valued.network.file, self.valued
        if not is_fault_tree(file):
            if gate is not None:
                raise InputError(f"--gate is for a fault tree, and {file} is none.")
            return None
        if self.sources or self.all_sources or self.valves or valued.values()["node_p"]:
            raise InputError(f"{file} is a fault tree, which has no sources, nodes or valves.")
        return bddrel.read_fault_tree(file, *self.terminals or (), top=gate)

    def _sources(self) -> list[Hashable] | None:
        named = self.valued.nodes(self.sources)
        if not self.all_sources:
            return named
        if not (offered := self.valued.graph.graph.get("sources")):
            raise InputError(f"{self.valued.network.file} offers no sources. Give --source NODE.")
        return list(dict.fromkeys([*offered, *(named or ())]))

    def _as_in_file(self) -> dict[str, Any]:
        terminals = self.valued.nodes(self.terminals)
        return {"terminals": terminals, "sources": self._sources(), **self.valued.values()}


def noting_cut_off(question: Question) -> list[str]:
    """The terminals that nothing reaches. The user is told, since they explain a zero."""
    if cut_off := [str(node) for node in question.cut_off()]:
        notice(f"Cut off even when everything works: {listed(cut_off)}.")
    return cut_off


@dataclass(frozen=True)
class Measure:
    """What counts: that all terminals are joined, or the share that is served or joined."""

    measure: Annotated[
        str | None,
        option(
            "--measure",
            "NAME",
            "connected: nobody is cut off. supply: the share of the demand that is served. "
            "pairs: the share of the pairs of nodes that are joined.",
            "Measure",
            choices=_MEASURES,
        ),
    ] = None
    weight: Annotated[
        str | None,
        option(
            "--weight",
            "ATTRIBUTE",
            "What a node counts for. For supply, the file's demand by default; 1 counts the nodes.",
            "Measure",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.measure not in (None, *_MEASURES):
            raise unknown("measure", self.measure, _MEASURES)

    @property
    def is_share(self) -> bool:
        return self.measure in ("supply", "pairs")

    def narrowed(self, asked: Asked) -> Asked:
        """The question as this measure takes it."""
        if self.measure == "supply":
            return asked.fed()
        if self.measure == "pairs" and (asked.sources or asked.all_sources or asked.valves):
            raise InputError("--measure pairs takes no sources or valves. Use --measure supply.")
        if self.measure != "pairs" and self.weight is not None:
            raise InputError("--weight needs --measure supply or --measure pairs.")
        return asked

    def attribute(self, asked: Asked) -> str | None:
        """The node attribute to weigh by; None where each node counts 1."""
        if self.weight is None and self.measure == "supply" and has_demands(asked.valued.graph):
            return "demand"
        return None if self.weight == "1" else self.weight

    def facts(self, asked: Asked) -> dict[str, Any]:
        """What a share is a share of."""
        if not self.is_share:
            return {}
        attribute = self.attribute(asked)
        is_demand = self.measure == "supply" and (attribute or "").casefold() == "demand"
        unit = asked.valued.graph.graph.get("demand_unit") if is_demand else None
        return {"measure": self.measure, "weight": attribute, "weight_unit": unit}


def has_demands(G: nx.Graph) -> bool:
    return any(demand for _, demand in G.nodes(data="demand"))


@dataclass(frozen=True)
class Compiled:
    """What to compile: a question about a network, on any measure; a fault tree; a saved system."""

    given: Asked
    measured: Measure = Measure()
    demand: Annotated[
        float | None, option("--demand", "FLOW", "This much must flow, by capacity.", "Measure")
    ] = None
    hops: Annotated[
        int | None, option("--hops", "N", "A route may have this many links.", "Measure")
    ] = None
    length: Annotated[
        float | None, option("--length", "LENGTH", "A route may be this long.", "Measure")
    ] = None
    residual: Annotated[
        bool, option("--residual", None, "All nodes that work must be joined.", "Measure")
    ] = False
    gate: Gate = None
    max_memory: MaxMemory = None

    def __post_init__(self) -> None:
        if len(self._measures) > 1:
            raise InputError(f"Give only one of {' and '.join(self._measures)}.")
        if self.given.valves and self._measures and not self.measured.is_share:
            raise InputError(f"{self._measures[0]} has no meaning on the segments of --valves.")
        if self.gate is not None and not is_fault_tree(self.file):
            raise InputError(f"--gate is for a fault tree, and {self.file} is none.")
        if (self._measures or self.measured.weight) and is_fault_tree(self.file):
            raise InputError(f"{self.file} is a fault tree. Give no measure and no weight.")

    @cached_property
    def asked(self) -> Asked:
        return self.measured.narrowed(self.given)

    @property
    def file(self) -> str:
        return self.given.valued.network.file

    @cached_property
    def fault_tree(self) -> Block | None:
        return self.given.fault_tree(self.gate)

    @property
    def is_network(self) -> bool:
        return not (is_saved_system(self.file) or is_fault_tree(self.file))

    @property
    def is_connectivity(self) -> bool:
        """Whether this is the plain question, for which there are reductions and bounds."""
        return self.is_network and not self._measures

    @property
    def is_certifiable(self) -> bool:
        """Whether a tree decomposition can hold this, and so give it to a `rel_error`."""
        return self.is_network and (self.measured.is_share or not self._measures)

    def facts(self) -> dict[str, Any]:
        """What the numbers are about, where that is not the plain question."""
        return self.measured.facts(self.asked) if self.is_network else {}

    def system(self, effort: Effort | None = None) -> System:
        """Exact, unless the effort allows an error."""
        if is_saved_system(self.file):
            return self._saved()
        if self.fault_tree is not None:
            p = self.given.valued.values()["p"]
            return System.from_blocks(self.fault_tree, p=p, max_memory=self.max_memory)
        if self.is_certifiable:
            return self.system_of(self.question, effort)
        G, keywords = self.asked.graph, {**self.asked.keywords(), "max_memory": self.max_memory}
        if self.residual:
            if keywords.pop("terminals") or keywords.pop("sources"):
                raise InputError("--residual concerns all nodes. Give no terminal and no source.")
            return System.from_residual(G, **keywords)
        if self.demand is not None:
            return System.from_capacity(G, demand=self.demand, **keywords)
        return System.from_distance(G, hops=self.hops, length=self.length, **keywords)

    def diagram_system(self, patience: float = math.inf) -> System:
        """For what only a diagram can answer, so that no tree is compiled in vain.

        A sweep that is predicted to take more seconds than `patience` is refused.
        """
        if self.measured.is_share:
            raise InputError(
                f"--measure {self.measured.measure} is a share, which has no paths or cuts. "
                "`bddrel outages` lists the failures that cut nodes off."
            )
        if not self.is_connectivity or is_small(self.question.network):
            return self.system()
        question, limit = self.question, MemoryLimit(self.max_memory)
        schedule = Schedule(question.network, diagram_order(question.network))
        if SECONDS_A_NODE * predicted_levels(schedule).sum() > patience:
            raise TooLargeError("The diagram would take too long. Give --exact to wait for it.")
        with advising("Given values, `bddrel cuts` can do without it; or raise max_memory."):
            diagram = sweep_network(schedule, len(question.components), limit)
        width = int(schedule.widths.max())
        return System(compiled_network(question, DiagramStructure(diagram, width)))

    @cached_property
    def question(self) -> Question:
        """For pairs, all nodes are its terminals, and the `weight` tells which count."""
        if self.measured.measure == "pairs":
            return pose(self.asked.graph, **self.asked.valued.values())
        question = self.asked.question()
        noting_cut_off(question)
        return question

    @property
    def weight(self) -> Weight:
        """The library's keyword, for a share."""
        attribute = self.measured.attribute(self.asked)
        if self.measured.measure == "pairs" and self.asked.terminals:
            return self.asked.weights_in_file(attribute)
        return self.asked.weight(attribute)

    def system_of(self, question: Question, effort: Effort | None) -> System:
        """This measure on the `question`, or on the same with further links."""
        effort = effort or Effort.of(self.max_memory)
        if not self.measured.is_share:
            structure = connectivity_structure(question, "auto", "auto", effort)
            return System(compiled_network(question, structure))
        share = supply_structure if self.measured.measure == "supply" else pairs_structure
        weight = self.weight
        return System(compiled_network(question, share(question, weight, effort), weight))

    @property
    def _measures(self) -> list[str]:
        given = {"--demand": self.demand, "--hops": self.hops, "--length": self.length}
        flags = [flag for flag, value in given.items() if value is not None]
        share = [f"--measure {self.measured.measure}"] * self.measured.is_share
        return share + flags + ["--residual"] * self.residual

    def _saved(self) -> System:
        asked, fixed = self.given, self._measures or self.measured != Measure()
        if asked.terminals or asked.sources or asked.all_sources or asked.valves or fixed:
            raise InputError(
                f"{self.file} is a saved system, whose question is fixed. "
                "Give no terminal, source or measure."
            )
        return asked.valued.saved_system


@dataclass(frozen=True)
class When:
    """For failure data that depend on time."""

    t: Annotated[
        float | None,
        option("--time", "HOURS", "Without repair up to then, unless --availability."),
    ] = None
    availability: Annotated[
        bool, option("--availability", None, "With repair: in the steady state, or at --time.")
    ] = False

    @property
    def noun(self) -> str:
        return "availability" if self.availability else "reliability"

    def keywords(self) -> dict[str, Any]:
        return {"t": self.t, "availability": self.availability}

    def check(self, valued: Valued) -> None:
        """A fixed probability must not pass for the reliability over a mission."""
        if self.t is not None and not self.availability:
            valued.require_lives("--time")


def fixed(p: str | None, q: str | None, prefix: str) -> Fixed | None:
    """The complement is taken in decimal, so that --p 0.999999999 is exactly --q 1e-9."""
    if p is not None and q is not None:
        raise InputError(f"Give {prefix}p or {prefix}q, not both.")
    text, flag = (q, f"{prefix}q") if p is None else (p, f"{prefix}p")
    if text is None:
        return None
    try:
        number = Decimal(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except (InvalidOperation, ArithmeticError):
        raise InputError(f'{flag} is "{text}". Give a probability, such as 0.99 or 99%.') from None
    given, rest = probability(float(number), flag), float(1 - number)
    return Fixed(rest, q=given) if p is None else Fixed(given, q=rest)
