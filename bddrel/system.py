"""`System`: a question compiled once, and every answer that its diagram gives."""

import contextlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import networkx as nx

from bddrel.analysis import importance, life
from bddrel.analysis.chances import ChanceTable, moment_at
from bddrel.analysis.compiled.certified import Effort
from bddrel.analysis.compiled.choice import (
    Method,
    connectivity_structure,
    pairs_structure,
    supply_structure,
)
from bddrel.analysis.compiled.structure import DiagramStructure, Structure
from bddrel.analysis.compiled.system import CompiledSystem, Subsystem, compiled_network
from bddrel.analysis.families import SetFamily
from bddrel.analysis.mean_unavailability import mean_unavailability
from bddrel.analysis.uncertainty import Uncertainty, uncertainty
from bddrel.compilers import service
from bddrel.compilers.blocks import compile_block, compile_sets
from bddrel.compilers.frontier.kind import Kind
from bddrel.compilers.frontier.sweeps import sweep_diagram
from bddrel.compilers.network import Order
from bddrel.diagram import backend, sets
from bddrel.diagram.diagram import FALSE, TRUE, Diagram
from bddrel.diagram.dot import dot
from bddrel.diagram.minimal import minimal_solutions
from bddrel.errors import BddrelError
from bddrel.model.blocks import Block
from bddrel.model.chance import Number
from bddrel.model.components import Components, Values
from bddrel.model.network import PERFECT
from bddrel.model.question import Nodes, Question, pose
from bddrel.model.sketch import Sketch
from bddrel.model.weights import Weight
from bddrel.runtime.display import html_facts
from bddrel.runtime.files import FilePath
from bddrel.runtime.memory import NO_APPROXIMATION, MaxMemory, MemoryLimit, advising
from bddrel.storage import archive

if TYPE_CHECKING:
    import pandas as pd
    import sympy


class System(Subsystem):
    """A structure function as a binary decision diagram, with its components' failure data.

    Make one with a `from_` method or `load`. Values are needed only for numbers, and can be given
    or changed in each call: `p`, `q`, `node_p`, `node_q` and `t` mean what they do in
    `bddrel.reliability`. A system can also be the `model` of a link or node.

    >>> system = System.from_graph(nx.Graph(["sa", "sb", "ab", "at", "bt"]), ["s", "t"], p=0.9)
    >>> round(system.reliability(), 12)
    0.97848
    >>> system.polynomial().as_expr()
    2*p**5 - 5*p**4 + 2*p**3 + 2*p**2
    """

    # Making a system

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
        rel_error: float | None = None,
        max_memory: MaxMemory = None,
    ) -> Self:
        """The system that works when the terminals are joined.

        Parameters
        ----------
        G, terminals, sources, p, q, node_p, node_q, max_memory
            The question, as for `bddrel.reliability`.
        method : "auto", "paths", "frontier" or "tree"
            Fold the minimal paths or sweep link by link, which give the same diagram; or join
            tables on a tree decomposition, which suits large networks that branch. By default,
            the one that is predicted to cost least.
        order : "auto", "given", "bfs", "dfs", "beam", "sift", or a list
            The order of a diagram's variables. A list has every link, or every component.
        rel_error : float, optional
            Let unlikely states go, as long as every probability stays within this share of
            itself. The system compiles again where new values need that. See `exact`.

        Returns
        -------
        System

        Raises
        ------
        TooLargeError
            If it does not fit `max_memory`. A `rel_error` reaches much further.

        Examples
        --------
        >>> system = System.from_graph(nx.cycle_graph(4), [0, 2], p=0.9)
        >>> round(system.reliability(), 6)
        0.9639
        """
        question = pose(G, terminals, sources=sources, p=p, q=q, node_p=node_p, node_q=node_q)
        effort = Effort.of(max_memory, rel_error)
        return cls(
            compiled_network(question, connectivity_structure(question, method, order, effort))
        )

    @classmethod
    def from_supply(
        cls,
        G: nx.Graph,
        terminals: Nodes = None,
        *,
        sources: Nodes,
        weight: Weight = None,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        rel_error: float | None = None,
        max_memory: MaxMemory = None,
    ) -> Self:
        """The system whose reliability is the expected share of the weight that is served.

        Its `importance` has the `loss` of each component, in the unit of the weight, and its
        `steady_state` is that of the average customer. It has no paths, cuts or MTTF.

        Parameters
        ----------
        G, terminals, sources, p, q, node_p, node_q, max_memory
            The question, as for `bddrel.reliability`.
        weight : str or mapping, optional
            A node attribute or a mapping, such as the demand at each node; a node without one
            weighs 0. By default each terminal weighs 1.
        rel_error : float, optional
            As for `from_graph`.

        Returns
        -------
        System

        Examples
        --------
        >>> G = nx.path_graph(["works", "village", "town"])
        >>> demand = {"village": 20, "town": 80}
        >>> system = System.from_supply(G, sources=["works"], weight=demand, p=0.9)
        >>> system.importance()["loss"].round(6).to_dict()
        {'works-village': 92.0, 'village-town': 72.0}
        """
        question = pose(G, terminals, sources=sources, p=p, q=q, node_p=node_p, node_q=node_q)
        effort = Effort.of(max_memory, rel_error)
        return cls(compiled_network(question, supply_structure(question, weight, effort), weight))

    @classmethod
    def from_all_pairs(
        cls,
        G: nx.Graph,
        *,
        weight: Weight = None,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        rel_error: float | None = None,
        max_memory: MaxMemory = None,
    ) -> Self:
        """The system whose reliability is the expected share of the pairs of nodes that are joined.

        It suits a network without sources, and is otherwise like the one of `from_supply`.

        Parameters
        ----------
        G, p, q, node_p, node_q, max_memory
            An undirected network and its values, as for `bddrel.reliability`.
        weight : str or mapping, optional
            As for `from_supply`. A pair weighs the product of its two nodes' weights.
        rel_error : float, optional
            As for `from_graph`.

        Returns
        -------
        System

        Examples
        --------
        >>> system = System.from_all_pairs(nx.path_graph(4), p=1)
        >>> system.importance()["loss"].round(6).to_dict()
        {'1-2': 4.0, '0-1': 3.0, '2-3': 3.0}
        """
        question = pose(G, p=p, q=q, node_p=node_p, node_q=node_q)
        effort = Effort.of(max_memory, rel_error)
        return cls(compiled_network(question, pairs_structure(question, weight, effort), weight))

    @classmethod
    def from_capacity(
        cls,
        G: nx.Graph,
        terminals: Nodes = None,
        *,
        demand: float,
        sources: Nodes = None,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        max_memory: MaxMemory = None,
    ) -> Self:
        """The system that works when `demand` can flow from the first terminal to the second.

        Each link has a `capacity`. With `sources`, the flow goes from them to one terminal.
        """
        question = pose(G, terminals, sources=sources, p=p, q=q, node_p=node_p, node_q=node_q)
        return cls._swept(question, service.capacity_kind(question, demand), max_memory)

    @classmethod
    def from_distance(
        cls,
        G: nx.Graph,
        terminals: Nodes = None,
        *,
        hops: int | None = None,
        length: float | None = None,
        sources: Nodes = None,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        max_memory: MaxMemory = None,
    ) -> Self:
        """The system that works when a route from the first terminal to the second is short enough.

        That is at most `hops` links, or at most `length` by the links' own `length`. With
        `sources`, the route goes from any of them to one terminal.
        """
        question = pose(G, terminals, sources=sources, p=p, q=q, node_p=node_p, node_q=node_q)
        return cls._swept(question, service.distance_kind(question, hops, length), max_memory)

    @classmethod
    def from_residual(
        cls,
        G: nx.Graph,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        max_memory: MaxMemory = None,
    ) -> Self:
        """The system that works when some node works and all working nodes are joined.

        It is not monotone if nodes can fail: a node that comes back may be cut off.
        """
        question = pose(G, p=p, q=q, node_p=node_p, node_q=node_q)
        monotone = set(question.node_components) == {PERFECT}
        return cls._swept(question, service.residual_kind(question), max_memory, monotone)

    @classmethod
    def from_blocks(
        cls, block: Block, *, p: Values = None, q: Values = None, max_memory: MaxMemory = None
    ) -> Self:
        """The system of a block from `series`, `parallel`, `gate`, `read_fault_tree` and so on."""
        diagram, components = compile_block(block, MemoryLimit(max_memory))
        return cls._on_diagram(diagram, components.with_values(p, q), monotone=block.monotone)

    @classmethod
    def from_paths(
        cls, paths: Iterable[Iterable[Any]], *, p: Values = None, q: Values = None
    ) -> Self:
        """The system that works when all components of some path do. A `SetFamily` will do too."""
        diagram, components = cls._any_of(paths)
        return cls._on_diagram(diagram, components.with_values(p, q))

    @classmethod
    def from_cuts(
        cls, cuts: Iterable[Iterable[Any]], *, p: Values = None, q: Values = None
    ) -> Self:
        """The system that fails when all components of some cut do. A `SetFamily` will do too."""
        diagram, components = cls._any_of(cuts)
        return cls._on_diagram(diagram.dual(), components.with_values(p, q))

    @classmethod
    def from_dd(cls, manager: Any, root: Any, *, p: Values = None, q: Values = None) -> Self:
        """The system of a `dd` function, with a component for each variable of its manager."""
        names = backend.declared(manager)
        diagram = backend.from_dd(manager, root, names)
        components = Components.of_parts(names).with_values(p, q)
        return cls._on_diagram(diagram, components, monotone=backend.is_monotone(manager, root))

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """The system that `save` wrote, with this or any earlier release."""
        return cls(archive.load(path))

    # Its shape

    @property
    def exact(self) -> bool:
        """False once unlikely states were let go, which only a `rel_error` allows.

        `importance` then has `low` and `high`, and there are no formulas.
        """
        return self._structure.exact

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the links, then of the failing nodes, then of the shared risks."""
        return self._compiled.components.names

    @property
    def order(self) -> tuple[str, ...]:
        """The components in the order of the diagram's levels, from the top."""
        return tuple(self.components[index] for index in self._structure.diagram.order)

    @property
    def width(self) -> int | None:
        """The most nodes on the frontier under this order; None if the system is no network."""
        return self._structure.width

    @property
    def node_count(self) -> int:
        """The decision nodes of the diagram, without its two sinks."""
        return len(self._structure.diagram) - 2

    # Numbers

    def reliability(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
        executor: Executor | None = None,
    ) -> Number:
        """The probability that the system works; with `t`, until then and without repair.

        Arrays of values or times give an array. An `executor` spreads those over its workers.
        """
        return self._compiled.table(p, q, node_p, node_q, t).probability(
            self._structure, TRUE, executor
        )

    def unreliability(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
        executor: Executor | None = None,
    ) -> Number:
        """One minus the `reliability`, to full relative precision."""
        return self._compiled.table(p, q, node_p, node_q, t).probability(
            self._structure, FALSE, executor
        )

    def availability(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
        executor: Executor | None = None,
    ) -> Number:
        """The probability of being up, with repair: in the steady state, or at time `t`."""
        return self._compiled.table(p, q, node_p, node_q, t, True).probability(
            self._structure, TRUE, executor
        )

    def unavailability(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: Number = None,
        executor: Executor | None = None,
    ) -> Number:
        """One minus the `availability`, to full relative precision."""
        return self._compiled.table(p, q, node_p, node_q, t, True).probability(
            self._structure, FALSE, executor
        )

    def mean_unavailability(self, t: float) -> float:
        """The unavailability averaged over the first `t` hours: the PFDavg of a safety system.

        Parameters
        ----------
        t : float
            Hours, from the moment at which everything is new.

        Returns
        -------
        float

        Examples
        --------
        >>> from bddrel import PeriodicTest, parallel
        >>> valve = PeriodicTest(1e-6, 8760, first=8760)
        >>> f"{System.from_blocks(parallel('A', 'B'), p=valve).mean_unavailability(8760):.3g}"
        '2.54e-05'
        """
        return mean_unavailability(self._compiled, t)

    def uncertainty(
        self,
        *,
        samples: int = 1000,
        seed: int | None = None,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: float | None = None,
        availability: bool = False,
        top: int = 5,
        rank_by: str = "criticality",
        executor: Executor | None = None,
    ) -> Uncertainty:
        """The distribution of the chance of failing, over draws of the uncertain inputs.

        Parameters
        ----------
        samples : int
        seed : int, optional
            One seed gives one result, on any executor.
        p, q, node_p, node_q, t, availability
            As for `importance`.
        top : int
            Count how often each component is among so many of the most important. With 0 nothing
            is ranked, which is quicker.
        rank_by : "criticality" or "birnbaum"
            The measure of importance, taken without its sign.
        executor : concurrent.futures.Executor, optional

        Returns
        -------
        Uncertainty
            The `mean`, `percentiles`, the `inputs` by their share of the spread, and the ranking
            of the `components`.

        Examples
        --------
        >>> from bddrel import Uncertain, series
        >>> parts = {"pump": Uncertain(q=0.01, error_factor=5), "pipe": 0.999}
        >>> spread = System.from_blocks(series(parts)).uncertainty(seed=1)
        >>> round(spread.mean, 3), spread.components.index[0]
        (0.011, 'pump')
        """
        components = self._compiled.components.with_values(p, q, node_p, node_q)
        system, moment = replace(self._compiled, components=components), moment_at(t, availability)
        return uncertainty(system, moment, samples, seed, top, rank_by, executor)

    def mttf(self) -> Number:
        """The mean hours to failure, without repair; inf if the system may never fail."""
        self._compiled.require_outcome("The mean time to failure")
        return life.mean_life(self._compiled)

    def time_to(self, reliability: float) -> float:
        """The hours until the reliability without repair is down to this; 0 or inf at the ends."""
        return life.time_to(self._compiled, reliability)

    def steady_state(self) -> life.SteadyState:
        """Availability, downtime a year, failure frequency, and mean up and down times."""
        return life.steady_state(self._compiled)

    # What matters

    def importance(
        self,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: float | None = None,
        availability: bool = False,
        fussell_vesely: bool = False,
        new_p: Values = None,
        new_q: Values = None,
    ) -> "pd.DataFrame":
        """The components, ranked by Birnbaum importance.

        With Q the system's unreliability, and Q0 and Q1 the same with the component failed and
        working, the columns are:

        birnbaum     Q0 - Q1
        low, high    with a `rel_error`: bounds on it
        loss         for a share of service: birnbaum times the total, in the weight's unit
        structural   birnbaum where every p is 1/2; left out with a `rel_error`
        criticality  birnbaum * q / Q; 0 if Q is
        improvement  birnbaum * q: the gain if the component were perfect
        spare_gain   birnbaum * q * p: the gain from one active spare
        raw, rrw     Q0 / Q and Q / Q1; inf where only the divisor is 0, and 1 where both are

        Parameters
        ----------
        availability : bool
            Rank for the availability with repair: in the steady state, or at time `t`.
        fussell_vesely : bool
            Add the chance that a minimal cut with the component has failed, given that the system
            has. It costs a diagram for each component.
        new_p, new_q : number or mapping, optional
            Add the `gain` in reliability if the component alone had this value.
        """
        components, moment = (
            self._compiled.components.with_values(p, q, node_p, node_q),
            moment_at(t, availability),
        )
        table = ChanceTable.at(components, moment)
        cuts = changed = None
        if fussell_vesely:
            self._compiled.require_monotone("Fussell-Vesely importance")
            cuts = self.minimal_cuts()._family
        if new_p is not None or new_q is not None:
            renewed = components.with_values(new_p, new_q, roles=set(components.roles))
            changed = ChanceTable.at(renewed, moment)
        if table.symbolic or (changed and changed.symbolic):
            from bddrel.analysis.formulas.importance import importance_formulas

            return importance_formulas(self._structure, self.components, table, cuts, changed)
        columns = importance.measures(self._structure, table)
        if cuts is not None:
            failing = table.probability(self._structure, FALSE)
            columns["fussell_vesely"] = importance.fussell_vesely(cuts, table, failing)
        if changed is not None:
            columns["gain"] = columns["birnbaum"] * (table.q[0] - changed.one("importance()")[1])
        return importance.ranked(self.components, columns)

    def joint_importance(
        self,
        a: Any,
        b: Any,
        *,
        p: Values = None,
        q: Values = None,
        node_p: Values = None,
        node_q: Values = None,
        t: float | None = None,
        availability: bool = False,
    ) -> Number:
        """How much more `b` matters when `a` works: above 0 in series, below 0 in parallel."""
        table, index = (
            self._compiled.table(p, q, node_p, node_q, t, availability),
            self._compiled.components.index,
        )
        if table.symbolic:
            from bddrel.analysis.formulas.importance import joint_importance_formula

            return joint_importance_formula(self._structure, table, index(a), index(b))
        return importance.joint_importance(self._structure, table, index(a), index(b))

    def minimal_paths(self) -> SetFamily:
        """The smallest sets of components whose working, alone, keeps the system working."""
        return self._minimal(self._structure.diagram, "minimal path", of_failures=False)

    def minimal_cuts(self) -> SetFamily:
        """The smallest sets of components whose failure, alone, fails the system."""
        return self._minimal(self._structure.diagram.dual(), "minimal cut", of_failures=True)

    def unfiltered_cuts(self) -> SetFamily:
        """One cut for each way down the inverted diagram: `minimal_cuts` before its filter."""
        self._compiled.require_monotone_or_network("Finding paths and cuts")
        return SetFamily(
            sets.as_sets(self._structure.diagram.dual()), self._compiled.components, "cut", True
        )

    # Formulas

    def polynomial(self, variable: "str | sympy.Symbol" = "p", *, form: str = "power") -> Any:
        """The reliability where every component works with p, or fails with q.

        Evaluate it at a fraction, not at a float: the coefficients are large and alternate, so
        `.eval(0.99)` on an 8x8 grid has no right digit. `reliability(p=0.99)` is safe and quick.

        Parameters
        ----------
        variable : "p", "q" or sympy.Symbol
            A symbol is the chance of working, unless it is q, with or without a subscript.
        form : "power", "working" or "failing"
            The power basis; the sum over the sets of working components that work; or one minus
            the sum over the sets of failed components that fail. See `state_counts`.

        Returns
        -------
        sympy.Poly, or a sympy expression for the two sums

        Examples
        --------
        >>> from fractions import Fraction
        >>> grid = System.from_graph(nx.grid_2d_graph(8, 8))
        >>> round(float(grid.polynomial().eval(Fraction("0.99"))), 9)
        0.999567...
        >>> System.from_graph(nx.cycle_graph(3)).polynomial(form="working")
        p**3 + 3*p**2*(1 - p)
        """
        from bddrel.analysis.formulas.polynomial import polynomial

        return polynomial(self._structure, variable, form)

    def state_counts(self) -> "pd.DataFrame":
        """By size k: the sets of k `working` components that work, and of k `failing` that fail.

        Returns
        -------
        pandas.DataFrame
            Exact integers. For a share of service, each set counts with its share, as a Fraction.

        Examples
        --------
        >>> System.from_graph(nx.cycle_graph(3)).state_counts()["failing"].tolist()
        [0, 0, 3, 1]
        """
        from bddrel.analysis.formulas.polynomial import state_counts

        return state_counts(self._structure)

    def expression(
        self,
        *,
        form: str = "auto",
        groups: Mapping[Any, Iterable[Any]] | None = None,
        fixed: Mapping[Any, Any] | None = None,
        symbols: str | Mapping[Any, Any] = "p",
        numbered: bool = False,
    ) -> "sympy.Expr":
        """The reliability, with a symbol for each component.

        A component's p prints with its name as a subscript, and equals the plain `Symbol` of that
        name. A component whose own probability is a formula keeps it; own numbers play no part.

        Parameters
        ----------
        form : "auto", "nested" or "expanded"
            "auto" is the shorter. A nested formula writes its shared parts once, and lists them
            as `.steps` if it has any; `subs`, `diff` and `lambdify` work on it.
        groups : mapping, optional
            For a symbol or its name, the components that share it.
        fixed : mapping, optional
            For a component, the number or formula that is its chance of working.
        symbols : "p", "q" or mapping
            Whether the symbols, those of `groups` too, are the chances of working or of failing.
            A mapping gives components your own symbols or names for their p.
        numbered : bool
            Number the symbols from 1. `System.symbols` gives the legend.

        Returns
        -------
        sympy expression

        Examples
        --------
        >>> system = System.from_graph(nx.path_graph([1, 2, 3]))
        >>> system.expression(), system.expression(symbols="q", numbered=True)
        (p_1_2*p_2_3, q_1*q_2 - q_1 - q_2 + 1)
        """
        from bddrel.analysis.formulas.expression import expression

        components = self._compiled.components
        return expression(self._structure, components, form, groups, fixed, symbols, numbered)

    def symbols(self, letter: str = "p", *, numbered: bool = False) -> dict[str, "sympy.Symbol"]:
        """Each component's symbol in `expression`, for `subs` or as the legend of an export.

        Parameters
        ----------
        letter : "p" or "q"
        numbered : bool

        Returns
        -------
        dict
            In the order of `components`.

        Examples
        --------
        >>> System.from_graph(nx.path_graph([1, 2, 3])).symbols(numbered=True)
        {'1-2': p_1, '2-3': p_2}
        """
        from bddrel.analysis.formulas.symbols import component_symbols

        return component_symbols(self.components, letter, numbered)

    # In a notebook

    def explore(self, *, t: float | None = None, availability: bool = False) -> Any:
        """A notebook widget: a map on which a click fails a link, and every figure follows.

        It needs the extra `explore`. No click compiles anything, so the bounds of an inexact
        system widen as its values move.

        Parameters
        ----------
        t : float, optional
            The hours at which a slider for the time starts. Without it, the slider scales the
            failure probabilities, unless the components have lives and no repair.
        availability : bool
            Count repairs. That is the default where the data have them and `t` is not given.

        Returns
        -------
        ipywidgets.Widget

        Examples
        --------
        >>> System.from_graph(nx.cycle_graph(5), p=0.9).explore()
        <A widget, which shows in a running Jupyter notebook>
        """
        from bddrel.plot.explorer import explore

        return explore(self, t, availability)

    # Handing it on

    def to_dd(self) -> tuple[Any, Any]:
        """A new `dd` manager, with a variable for each component, and the system's function."""
        return backend.to_dd(self._structure.diagram, self.components)

    def to_dot(self) -> str:
        """The diagram in Graphviz's DOT language."""
        return dot(self._structure.diagram, self.components)

    def save(self, path: FilePath) -> None:
        """Write the diagram, the names and the failure data to one file, whole or not at all."""
        archive.save(path, self._compiled)

    def __repr__(self) -> str:
        return f"<System: {', '.join(f'{k} {v}' for k, v in self._summary().items())}>"

    def _repr_html_(self) -> str:
        from bddrel.plot.thumbnail import thumbnail

        return html_facts("System", self._summary()) + thumbnail(self)

    def _summary(self) -> dict[str, str]:
        facts = {"components": f"{len(self.components):,}", **self._compiled.structure.summary()}
        with contextlib.suppress(BddrelError):  # not one fixed value a component
            failing = ChanceTable.of(self._compiled.table().floats()).probability(
                self._structure, FALSE
            )
            facts["unreliability"] = f"{failing:.6g}"
        return facts

    @classmethod
    def _on_diagram(
        cls,
        diagram: Diagram,
        components: Components,
        sketch: Sketch | None = None,
        width: int | None = None,
        monotone: bool = True,
    ) -> Self:
        return cls(CompiledSystem(DiagramStructure(diagram, width), components, monotone, sketch))

    @property
    def _structure(self) -> Structure:
        return self._compiled.structure

    @classmethod
    def _swept(
        cls, question: Question, kind: Kind, max_memory: MaxMemory, monotone: bool = True
    ) -> Self:
        with advising(NO_APPROXIMATION):
            diagram = sweep_diagram(kind, MemoryLimit(max_memory))
        components, width = question.components, int(kind.schedule.widths.max())
        complete = diagram.with_levels_for(len(components))
        return cls._on_diagram(complete, components, Sketch.of(question), width, monotone)

    @staticmethod
    def _any_of(family: Iterable[Iterable[Any]]) -> tuple[Diagram, Components]:
        if isinstance(family, SetFamily):
            return backend.supersets(family._family), family._components
        return compile_sets(family, MemoryLimit())

    def _minimal(self, diagram: Diagram, noun: str, *, of_failures: bool) -> SetFamily:
        family = minimal_solutions(diagram, monotone=self._compiled.monotone)
        return SetFamily(family, self._compiled.components, noun, of_failures)
