"""The transfer matrix of a strip, from the tables of one section and its joins to the last."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx

from bddrel.analysis.chances import chances_at
from bddrel.classic.arithmetic import exact_arithmetic
from bddrel.classic.budget import Budget, Limits
from bddrel.classic.problem import ENGINE, Problem
from bddrel.classic.separators.partition_tables import (
    EMPTY,
    FAILED,
    MARK,
    MOST_UPDATES,
    SEALED,
    State,
    Tables,
    partition_of,
)
from bddrel.classic.separators.partitions import Partition
from bddrel.errors import InputError
from bddrel.model.chance import Number, chance_from
from bddrel.model.failures.base import Moment
from bddrel.model.network import Link
from bddrel.model.question import Nodes, make_question

MOST_NODES = 6
MOST_STATES = 60


class Transfer(NamedTuple):
    states: tuple[Partition, ...]
    start: list[Number]
    matrix: list[list[Number]]
    end: list[Number]


def strip_limits() -> Limits:
    return Limits("strip", f"{ENGINE} on a strip of one length")


def transfer_of(
    section: nx.Graph, joins: Iterable[Any] | None, first: Nodes, last: Nodes, p: Number
) -> Transfer:
    problem = _section(section, p)
    count, numbers = len(section), problem.numbers
    old, new = range(count), range(count, 2 * count)
    own = [link for link in problem.question.links if link.u != link.v]
    step = _joins(problem, joins) + [Link(u + count, v + count, False, c) for u, v, _, c in own]
    everywhere = first is None and last is None
    if (first is None) != (last is None):
        raise InputError("Give both first and last, or neither for all terminals.")
    updates = Budget(problem.limits, MOST_UPDATES, "updates of states")
    at_first, between, at_last = (
        Tables(problem.chances, range(2 * count) if everywhere else problem.numbered(x), updates)
        for x in (first, [], last)
    )
    if not (at_first.terminals and at_last.terminals):
        raise InputError("The list of terminals is empty. Name some in first and in last.")
    start = at_first.swept({EMPTY: numbers.one}, own, (), old)
    states, rows = list(start), []
    for state in states:
        if len(states) > MOST_STATES:
            raise problem.limits.too_large(f"takes at most {MOST_STATES} states")
        after = between.swept({state: numbers.one}, step, old, new)
        rows.append({_moved(s, count): x for s, x in after.items() if s not in (FAILED, SEALED)})
        states += [later for later in rows[-1] if later not in states]
    ends = (at_last.swept(at_last.marked({state: 1}, old), [], old, ()) for state in states)
    partitions = (partition_of(state, old, problem.labels) for state in states)
    return Transfer(
        tuple(map(Partition, partitions) if everywhere else partitions),
        [numbers.shown(start.get(state, 0)) for state in states],
        [[numbers.shown(row.get(state, 0)) for state in states] for row in rows],
        [end.get(SEALED, 0) for end in ends],
    )


def _section(section: nx.Graph, p: Number) -> Problem:
    """The section's links are its first components, and the joins share one more."""
    limits, question = strip_limits(), make_question(section)
    if question.network.directed or len(question.components) > len(question.links):
        raise limits.out_of_scope("takes no directed links, failing nodes or shared risks")
    limits.require(len(question.nodes), MOST_NODES, "nodes in a section")
    components = question.components
    unset = {name: p for name, x in zip(components.names, components.models, strict=True) if not x}
    chances = [
        *chances_at(components.with_values(unset), Moment()),
        chance_from(p, None, "The joins"),
    ]
    return Problem(question, exact_arithmetic(chances), limits)


def _joins(problem: Problem, joins: Iterable[Any] | None) -> list[Link]:
    nodes, component = problem.question.nodes, len(problem.question.links)
    pairs: list[tuple[Hashable, ...]] = list(
        zip(nodes, nodes, strict=True) if joins is None else joins
    )
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError("Give joins as a list of pairs of the section's nodes.")
    ends = ([problem.numbered([node])[0] for node in pair] for pair in pairs)
    return [Link(u, v + len(nodes), False, component) for u, v in ends]


def _moved(state: State, count: int) -> State:
    """The state of the new copy, on the nodes of the old."""
    return frozenset(block >> count & ~MARK | block & MARK for block in state)
