"""The splitting formula R = r1' inv(A) r2, for one separator or a chain of them."""

from decimal import Decimal
from typing import Any

from bddrel.classic.budget import Budget
from bddrel.classic.problem import ENGINE, Problem, method
from bddrel.classic.separators.chains import Chain, found_chain, given_chain, given_separators
from bddrel.classic.separators.directed_split import split_directed
from bddrel.classic.separators.lattice import MOST_STATES, Lattice, basis_size
from bddrel.classic.separators.partition_tables import (
    EMPTY,
    MOST_UPDATES,
    MOST_WIDTH,
    Table,
    Tables,
    partition_of,
)
from bddrel.classic.separators.partitions import Partition
from bddrel.classic.separators.workings import Split, Splitting
from bddrel.classic.sweep import cheaper_direction, narrow_order, width
from bddrel.errors import InputError
from bddrel.model.chance import Number, whole
from bddrel.model.network import Link


@method(instead=f"tree_decomposition or {ENGINE}", long=Decimal)
def splitting(problem: Problem, *, separator: Any = None, parts: int | None = None) -> Splitting:
    """The reliability from those of the two sides of a separator, as R = r1' inv(A) r2.

    r1 and r2 list each side's reliability with the separator merged by each partition, and A says
    which pairs of partitions join it all. For K terminals the blocks are marked as terminals or
    not. A directed network takes two terminals and one separator that no path crosses back over.

    Nodes must be perfect. A separator may have 7 nodes, or 8 if all are terminals or the network
    is directed, and a side a width of 10.

    Parameters
    ----------
    G, terminals, sources, p, q, node_p, node_q
        The question, as for `bddrel.reliability`. Values may be Fractions or sympy symbols too.
    t, availability, time_limit
        The time in hours and whether repairs count, for failure models; the seconds allowed.
    separator : nodes, or a list of lists of nodes for a chain, optional
        By default a small one near the middle. There must be a terminal on each side, or in it.
    parts : int, optional
        Find a chain of separators that cuts the network into about this many parts.

    Returns
    -------
    result
        With `reliability`, `unreliability` and `splits`: for each `separator`, its `states`, the
        vectors `before` and `after` it, and the `weights` inv(A) r1.

    Examples
    --------
    >>> import networkx as nx
    >>> split = splitting(nx.cycle_graph(4), p=0.5, separator=[0, 2]).splits[0]
    >>> split.states, split.before, split.weights
    (((0 2), (0)(2)), (0.75, 0.25), (0.25, 0.5))
    """
    problem.refuse_failing_nodes()
    if separator is not None and parts is not None:
        raise InputError("Give separator or parts, not both.")
    count = 2 if parts is None else whole(parts, "parts", least=2)
    given = None if separator is None else given_separators(problem, separator)
    network = problem.network
    if network.directed and (len(network.terminals) > 2 or count > 2 or len(given or ()) > 1):
        raise problem.limits.out_of_scope(
            "takes two terminals and one separator in a directed network", "factoring"
        )
    reached = network.reached()
    if not reached.issuperset(network.terminals):
        return Splitting(*problem.answer(problem.numbers.zero), 0, ())
    links = [link for link in narrow_order(network) if link.u in reached]
    if network.directed:
        return split_directed(problem, links, given[0] if given else None)
    problem.limits.require(width(links), MOST_WIDTH, "nodes across the network")
    if given:
        return _split(problem, given_chain(problem, links, given))
    return _split(problem, found_chain(links, network.terminals, count))


def _split(problem: Problem, chain: Chain) -> Splitting:
    limits, terminals = problem.limits, set(problem.network.terminals)
    for nodes in chain.separators:
        limits.require(basis_size(nodes, terminals), MOST_STATES, "states of a separator")
    tables = Tables(problem.chances, terminals, Budget(limits, MOST_UPDATES, "updates of states"))
    forward = _ordered(problem, chain.parts, chain.separators)
    backward = _ordered(problem, chain.parts[::-1], chain.separators[::-1])
    lattices = [Lattice(nodes, terminals, tables.updates) for nodes in chain.separators]
    before = _vectors(problem, tables, forward, lattices)
    after = _vectors(problem, tables, backward, lattices[::-1])[::-1]
    shown, splits = problem.numbers.shown, []
    for nodes, lattice, (r1, weights), (r2, _) in zip(
        chain.separators, lattices, before, after, strict=True
    ):
        states = [partition_of(state, nodes, problem.labels) for state in lattice.states]
        if len(terminals) == problem.network.size:  # every block is marked, so marks say nothing
            states = list(map(Partition, states))
        vectors = (tuple(map(shown, vector)) for vector in (r1, r2, weights))
        splits.append(Split(problem.named(nodes), tuple(states), *vectors))
    works = sum(weight * value for weight, value in zip(weights, r2, strict=True))
    work = sum(len(split.states) for split in splits)
    return Splitting(*problem.answer(works), work, tuple(splits))


def _ordered(problem: Problem, parts: list[list[Link]], separators: list[list[int]]) -> Chain:
    """All parts but the last, each in its narrower direction from one separator to the next."""
    ordered = []
    for part, start, keep in zip(parts, [[], *separators], separators, strict=False):
        links = cheaper_direction(part, start, keep)
        problem.limits.require(width(links, start, keep), MOST_WIDTH, "nodes across a side")
        ordered.append(links)
    return Chain(ordered, separators)


def _vectors(
    problem: Problem, tables: Tables, chain: Chain, lattices: list[Lattice]
) -> list[tuple[list[Number], list[Number]]]:
    """At each separator, r and inv(A) r. The next r is Q inv(A) r, with Q the next part's."""
    table: Table = {EMPTY: problem.numbers.one}
    start: list[int] = []
    vectors = []
    for links, nodes, lattice in zip(*chain, lattices, strict=True):
        merged = lattice.reliabilities(
            tables.swept(table, links, start, nodes), problem.numbers.zero
        )
        weights = lattice.solve(merged)
        vectors.append((merged, weights))
        table = {state: x for state, x in zip(lattice.states, weights, strict=True) if x != 0}
        start = nodes
    return vectors
