"""The flags that ask the question, the same in every command."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Annotated, Any

import networkx as nx
import typer

from bddrel.analysis.compiled.system import compiled_of
from bddrel.cli.groups import option
from bddrel.cli.network_file import NetworkFile
from bddrel.cli.output import notice
from bddrel.errors import InputError, listed, unknown
from bddrel.model.chance import Chance, probability
from bddrel.model.failure import Fixed
from bddrel.model.question import Question, pose
from bddrel.storage.archive import is_saved_system
from bddrel.system import System

MaxMemory = Annotated[
    str | None,
    option("--max-memory", "SIZE", "Such as 2GB; by default 60% of what is free.", "Limits"),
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
        """Refuse a question about time where no component's data depend on it."""
        if is_saved_system(self.network.file):
            components = compiled_of(self.saved_system).components
        else:
            components = pose(self.graph, **self.values()).components
        models = dict(zip(components.names, components.models, strict=True))
        if all(isinstance(model, Chance) for model in models.values()):
            raise InputError(
                f"{what} needs failure rates or lives, but every component has a fixed "
                "probability. Give columns such as mtbf, or leave time out of the question."
            )
        if steady := [name for name, m in models.items() if isinstance(m, Chance) and m.q > 0]:
            notice(f"A fixed probability, the same at any time, holds for {listed(steady, 3)}.")

    def nodes(self, names: list[str] | None) -> list[Hashable] | None:
        by_text = {str(node): node for node in self.graph}
        for name in names or ():
            if name not in by_text:
                raise unknown("node", name, by_text)
        return [by_text[name] for name in names] if names else None


@dataclass(frozen=True)
class Asked:
    """A network and who must reach whom."""

    valued: Valued
    terminals: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TERMINAL]...", help="The nodes to keep joined; by default all."),
    ] = None
    sources: Annotated[
        list[str] | None,
        option("--source", "NODE", "Each terminal must be reached from a source. May repeat."),
    ] = None

    @property
    def graph(self) -> nx.Graph:
        return self.valued.graph

    def keywords(self) -> dict[str, Any]:
        """The question, as the keywords that follow the graph in the library's functions."""
        terminals, sources = self.valued.nodes(self.terminals), self.valued.nodes(self.sources)
        return {"terminals": terminals, "sources": sources, **self.valued.values()}

    def question(self) -> Question:
        return pose(self.graph, **self.keywords())


def noting_cut_off(question: Question) -> list[str]:
    """The terminals that nothing reaches. The user is told, since they explain a zero."""
    if cut_off := [str(node) for node in question.cut_off()]:
        notice(f"Cut off even when everything works: {listed(cut_off)}.")
    return cut_off


@dataclass(frozen=True)
class Compiled:
    """A question to compile, perhaps on another measure than connectivity; or a saved system."""

    asked: Asked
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
    max_memory: MaxMemory = None

    @property
    def is_connectivity(self) -> bool:
        """Whether this is the plain question, for which there are reductions and bounds."""
        return not self._measures and not is_saved_system(self.asked.valued.network.file)

    def system(self) -> System:
        if is_saved_system(self.asked.valued.network.file):
            return self._saved()
        if len(self._measures) > 1:
            raise InputError(f"Give only one of {' and '.join(self._measures)}.")
        G, keywords = self.asked.graph, {**self.asked.keywords(), "max_memory": self.max_memory}
        if self.residual:
            if keywords.pop("terminals") or keywords.pop("sources"):
                raise InputError("--residual concerns all nodes. Give no terminal and no source.")
            return System.from_residual(G, **keywords)
        if self.demand is not None:
            return System.from_capacity(G, demand=self.demand, **keywords)
        if self._measures:
            return System.from_distance(G, hops=self.hops, length=self.length, **keywords)
        system = System.from_graph(G, **keywords)
        if not system.node_count:
            noting_cut_off(self.asked.question())
        return system

    @property
    def _measures(self) -> list[str]:
        given = {"--demand": self.demand, "--hops": self.hops, "--length": self.length}
        return [flag for flag, v in given.items() if v is not None] + ["--residual"] * self.residual

    def _saved(self) -> System:
        file = self.asked.valued.network.file
        if self.asked.terminals or self.asked.sources or self._measures:
            raise InputError(
                f"{file} is a saved system, whose question is fixed. "
                "Give no terminal, source or measure."
            )
        return self.asked.valued.saved_system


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
