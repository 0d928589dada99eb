"""Chooses between a sweep and a tree by their predicted cost, and compiles a question."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from bddrel.analysis.chances import ChanceTable, moment_at
from bddrel.analysis.compiled import certified
from bddrel.analysis.compiled.certified import Effort
from bddrel.analysis.compiled.structure import DiagramStructure, Structure
from bddrel.analysis.compiled.tree import TreeStructure
from bddrel.compilers.connectivity import (
    Order,
    compile_network,
    diagram_order,
    is_small,
    sweep_network,
)
from bddrel.compilers.tree.compile import TRY_REL_ERROR, TreeCompiler
from bddrel.compilers.tree.problem import Problem
from bddrel.diagram.diagram import FALSE, reduced
from bddrel.errors import InputError, TooLargeError, unknown
from bddrel.graph.cost import predicted_levels
from bddrel.graph.ordering import OrderSearch, breadth_first_order
from bddrel.graph.schedule import Schedule
from bddrel.model.components import Components
from bddrel.model.network import Network
from bddrel.model.question import Question
from bddrel.model.weights import Weight, node_weights
from bddrel.runtime.arrays import Array
from bddrel.runtime.deadline import Deadline
from bddrel.runtime.memory import advising

Method = Literal["auto", "paths", "frontier", "tree"]

# Seconds, on one core of today.
SECONDS_A_STATE, SECONDS_A_NODE = 20e-9, 100e-9  # of a sweep, and of one that keeps its diagram
_SECONDS_A_PAIR, _SECONDS_A_TERM, _SECONDS_A_LEAF = 100e-9, 20e-9, 3e-6
_SECONDS_TO_ORDER_A_LINK = 100e-6
_QUICK = 0.1  # a sweep that takes no longer is not worth a second opinion
_MAY_YET_SHRINK = 1e4  # seconds on the first tree, which a search often cuts a hundredfold
_TOO_WIDE = f"For one number, use bounds() or estimate(). {TRY_REL_ERROR}"
_MANY_LINKS = 1000  # from here, finding a tree takes less time than finding a link order
_LINKS_FOR_BOUNDS, _NARROWER = 200, 0.6
_EXACT_ANYWAY = 20  # terms a leaf, up to which dropping states saves nothing


class Forms(NamedTuple):
    """Both ways to an exact answer. One that was not worth predicting takes for ever."""

    schedule: Schedule | None
    sweep_seconds: float
    compiler: TreeCompiler
    tree_seconds: float

    @property
    def prefers_tree(self) -> bool:
        return self.schedule is None or self.tree_seconds < self.sweep_seconds


def compared_forms(
    network: Network, components: int, order: Callable[[], list[int]], seconds_a_state: float
) -> Forms:
    """`order` searches for the sweep's link order."""
    compiler, links = TreeCompiler(Problem.connectivity(network, components)), len(network.links)
    if (
        links >= _MANY_LINKS
        and (seconds := tree_seconds(compiler)) < _SECONDS_TO_ORDER_A_LINK * links
    ):
        return Forms(None, math.inf, compiler, seconds)
    schedule = Schedule(network, order())
    rough = seconds_a_state * 0.15 * float((3.5 ** np.minimum(schedule.widths, 99)).sum())
    if rough < _QUICK and not (network.risks or network.directed):
        return Forms(schedule, rough, compiler, math.inf)
    sweep = seconds_a_state * float(predicted_levels(schedule).sum())
    sweep *= 2.0 ** min(_risks_open_at_once(schedule), 100)
    return Forms(schedule, sweep, compiler, math.inf if sweep < _QUICK else tree_seconds(compiler))


def tree_for_bounds(network: Network, components: int, deadline: Deadline) -> TreeCompiler | None:
    """Where light states are dropped, a tree pays if it is clearly narrower than a frontier."""
    if len(network.links) < _LINKS_FOR_BOUNDS:
        return None
    compiler, search = TreeCompiler(Problem.connectivity(network, components)), OrderSearch(network)
    frontier = search.cost.widths(*search.cost.stays(search.plain()[0])).max()
    tree = compiler.tree(deadline)
    return compiler if tree and tree.width < _NARROWER * frontier and tree.steps else None


def tree_seconds(compiler: TreeCompiler) -> float:
    if (tree := compiler.tree()) is None:
        return math.inf
    joins = _SECONDS_A_PAIR * tree.pairs + _SECONDS_A_TERM * compiler.exact_terms(tree)
    return joins + _SECONDS_A_LEAF * len(tree.leaves.rows)


def connectivity_structure(
    question: Question, method: Method, order: Order, effort: Effort
) -> Structure:
    """Whether the root reaches all terminals."""
    network, components = question.network, question.components
    if method not in ("auto", "paths", "frontier", "tree"):
        raise unknown("method", method, ("auto", "paths", "frontier", "tree"))
    ordered = not (isinstance(order, str) and order == "auto")
    if method == "tree" and ordered:
        raise InputError('An order belongs to a diagram. Leave it out, or use method="frontier".')
    if method == "tree":
        compiler = TreeCompiler(Problem.connectivity(network, len(components)))
        return tree_structure(compiler, components, effort)
    if method != "auto" or ordered or is_small(network):
        with advising(f'With method="auto" and no order: {TRY_REL_ERROR}'):
            way: Any = method
            return DiagramStructure(*compile_network(network, components, way, order, effort.limit))
    if (effort.rel_error or len(network.links) >= _MANY_LINKS) and question.cut_off():
        return _never_working(network, len(components))
    large = effort.rel_error is not None and len(network.links) >= _MANY_LINKS
    if large and (branching := tree_for_bounds(network, len(components), effort.deadline)):
        return tree_structure(branching, components, effort)
    forms = compared_forms(network, len(components), lambda: diagram_order(network), SECONDS_A_NODE)
    slow = forms.sweep_seconds > max(10 * _QUICK, effort.patience) and effort.rel_error is not None
    if forms.prefers_tree or slow:
        try:
            return tree_structure(forms.compiler, components, effort)
        except TooLargeError:
            if forms.sweep_seconds > 1000 or effort.deadline.passed:
                raise
    assert forms.schedule is not None
    try:
        with advising(_TOO_WIDE):
            diagram = sweep_network(forms.schedule, len(components), effort.limit)
    except TooLargeError:
        if forms.prefers_tree or slow:
            raise
        if effort.rel_error is not None or tree_seconds(forms.compiler) < _MAY_YET_SHRINK:
            return tree_structure(forms.compiler, components, effort)
        raise
    return DiagramStructure(diagram, int(forms.schedule.widths.max()))


def _never_working(network: Network, components: int) -> Structure:
    width = int(Schedule(network, breadth_first_order(network)).widths.max())
    return DiagramStructure(reduced([], [], FALSE).with_levels_for(components), width)


def supply_structure(
    question: Question,
    weight: Weight,
    effort: Effort,
    *,
    each_node_at: tuple[Array, Array] | None = None,
) -> TreeStructure:
    """The share of the terminals' weight that the sources reach.

    Terminals that weigh nothing are left out, unless each node is wanted, at these p and q.
    """
    if not question.sources:
        raise InputError("Supply needs sources (sources=, --source).")
    weights = node_weights(question, weight)
    every_node = each_node_at is not None
    if not every_node and not weights.any():
        raise InputError("Every terminal weighs 0, so there is nothing to serve.")
    kept = (weights > 0) | every_node
    network = question.bare_network().fed_at(question.sources)
    marked = tuple(np.array(question.terminals)[kept].tolist())
    compiler = TreeCompiler(Problem(network, len(question.components), "supply", marked))
    return tree_structure(compiler, question.components, effort, weights[kept], values=each_node_at)


def pairs_structure(question: Question, weight: Weight, effort: Effort) -> TreeStructure:
    """The share of the pairs of nodes that are joined. A pair weighs the product of its nodes."""
    network = question.bare_network()
    if network.directed:
        raise InputError(
            "Pairs are unordered here, so this needs an undirected network. "
            "all_pairs() gives the ordered ones."
        )
    weights = node_weights(question, weight)
    if np.count_nonzero(weights) < 2:
        raise InputError("There is no pair: fewer than two nodes have a weight above 0.")
    marked = tuple(np.flatnonzero(weights).tolist())
    compiler = TreeCompiler(Problem(network, len(question.components), "pairs", marked))
    return tree_structure(compiler, question.components, effort, weights[weights > 0])


def tree_structure(
    compiler: TreeCompiler,
    components: Components,
    effort: Effort,
    weights: Array | None = None,
    *,
    values: tuple[Array, Array] | None = None,
) -> TreeStructure:
    """With a `rel_error`, the states to keep are chosen for the components' own values, and the
    answer is certified for them. A caller that gives other `values` certifies for itself."""
    tree = None if effort.rel_error is None else compiler.tree()
    cheap = tree and compiler.exact_terms(tree) < _EXACT_ANYWAY * len(tree.leaves.rows)
    if tree and tree_seconds(compiler) < effort.patience:
        trial = Effort(effort.limit, deadline=Deadline(effort.deadline.left / 2))
        with contextlib.suppress(TooLargeError):
            return tree_structure(compiler, components, trial, weights)
    if effort.rel_error is None or cheap:
        compilation = certified.compilation(compiler, *compiler.usual_values, 0.0, effort)
        return TreeStructure(compiler, compilation, effort, weights)
    own = None if values else _own_values(components)
    compilation = certified.first_compilation(
        compiler, *(values or own or compiler.usual_values), effort
    )
    structure = TreeStructure(compiler, compilation, effort, weights)
    if own:
        structure.certify(*own, FALSE)
    return structure


def _own_values(components: Components) -> tuple[Array, Array] | None:
    """The fixed values or the steady state, if the components have them."""
    with contextlib.suppress(InputError):
        return ChanceTable.at(components, moment_at(availability=True)).float_scenario("This")
    return None


def _risks_open_at_once(schedule: Schedule) -> int:
    """A sweep remembers a shared risk from its first member to its last."""
    network = schedule.network
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    for index, step in enumerate(schedule.steps if network.risks else ()):
        for risk in (step.component, *network.risks.get(step.component, ())):
            first.setdefault(risk, index)
            last[risk] = index
    changes = np.zeros(len(schedule.steps) + 1, int)
    np.add.at(changes, [*first.values()], 1)
    np.add.at(changes, [*last.values()], -1)
    return int(changes.cumsum().max())
