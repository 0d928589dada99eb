"""Measures over every node or every pair of nodes.

One diagram serves them all: its variables include which nodes are the terminals. A forward and a
backward pass over it then give one source's value to every node.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from bddrel.analysis.chances import ChanceTable, moment_at
from bddrel.compilers.frontier.picks import Picking
from bddrel.compilers.frontier.sweeps import bare_connectivity, sweep_diagram, with_risks
from bddrel.diagram.derivatives import conditionals
from bddrel.diagram.diagram import FALSE, TRUE, Diagram
from bddrel.errors import InputError, quoted, unknown
from bddrel.graph.ordering import best_order
from bddrel.graph.schedule import Schedule
from bddrel.model.chance import CERTAIN, Chance, both, positive, whole
from bddrel.model.components import Values
from bddrel.model.network import Network
from bddrel.model.question import Nodes, Question, pose
from bddrel.runtime import jit
from bddrel.runtime.cluster import batched, run_all
from bddrel.runtime.memory import TRY_APPROXIMATION, MaxMemory, MemoryLimit, advising

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[np.float64]

_EFFORT = 50  # the picks multiply the states, and every node passes over them


def all_pairs(
    G: nx.Graph,
    *,
    p: Values = None,
    q: Values = None,
    node_p: Values = None,
    node_q: Values = None,
    t: float | None = None,
    availability: bool = False,
    unreliability: bool = False,
    executor: Executor | None = None,
    max_memory: MaxMemory = None,
) -> "pd.DataFrame":
    """The exact two-terminal reliability of every pair, as a DataFrame of nodes by nodes.

    In a directed network the row must reach the column. The diagonal holds each node's own chance.

    Parameters
    ----------
    unreliability : bool
        Give one minus each value, to full relative precision.
    executor : concurrent.futures.Executor, optional
        Spreads the rows over its workers.

    The other arguments are those of `reliability` and `System.importance`.

    Examples
    --------
    >>> print(all_pairs(nx.path_graph(3), p=0.5).loc[0].tolist())
    [1.0, 0.5, 0.25]
    """
    import pandas as pd

    question = pose(G, p=p, q=q, node_p=node_p, node_q=node_q)
    chances = ChanceTable.at(question.components, moment_at(t, availability)).floats("all_pairs()")
    sink = FALSE if unreliability else TRUE
    matrix = _matrix(question, chances, sink, executor, MemoryLimit(max_memory))
    kind = ("un" if unreliability else "") + ("availability" if availability else "reliability")
    nodes = pd.Index(question.nodes, tupleize_cols=False)
    return pd.DataFrame(matrix, index=nodes, columns=nodes.rename(kind))


def weakest_pairs(matrix: "pd.DataFrame", k: int = 10) -> "pd.DataFrame":
    """The `k` worst pairs in a result of `all_pairs`: their `source`, `target` and value.

    >>> weakest_pairs(all_pairs(nx.path_graph(3), p=0.5), 1)
       source  target  reliability
    0       0       2         0.25
    """
    import pandas as pd

    kind, values = measure_of(matrix), matrix.to_numpy()
    wanted = matrix.index.to_numpy()[:, None] != matrix.columns.to_numpy()
    if matrix.index.equals(matrix.columns) and np.array_equal(values, values.T):
        wanted = np.triu(wanted)
    rows, columns = np.nonzero(wanted)
    found = values[rows, columns]
    worst = np.argsort(-found if kind.startswith("un") else found, kind="stable")[: whole(k, "k")]
    ends = {"source": matrix.index[rows[worst]], "target": matrix.columns[columns[worst]]}
    return pd.DataFrame({**ends, kind: found[worst]})


def measure_of(matrix: "pd.DataFrame") -> str:
    """What a result of `all_pairs` holds, which is the name of its columns."""
    kind = getattr(getattr(matrix, "columns", None), "name", None)
    if not isinstance(kind, str) or kind.removeprefix("un") not in ("reliability", "availability"):
        raise InputError("Give the matrix that all_pairs() returns.")
    return kind


def resilience(
    G: nx.Graph,
    *,
    p: Values = None,
    q: Values = None,
    node_p: Values = None,
    node_q: Values = None,
    t: float | None = None,
    availability: bool = False,
    executor: Executor | None = None,
    max_memory: MaxMemory = None,
) -> float:
    """The expected number of unordered pairs of nodes that are joined. See `all_pairs`.

    >>> resilience(nx.path_graph(3), p=0.5)
    1.25
    """
    question = pose(G, p=p, q=q, node_p=node_p, node_q=node_q)
    if question.network.directed:
        raise InputError(
            "Resilience counts unordered pairs, so it needs an undirected network. "
            "all_pairs() gives the ordered ones."
        )
    chances = ChanceTable.at(question.components, moment_at(t, availability)).floats("resilience()")
    return float(
        np.triu(_matrix(question, chances, TRUE, executor, MemoryLimit(max_memory)), 1).sum()
    )


@dataclass(frozen=True, eq=False)
class Supply:
    """How well the sources serve the other nodes."""

    nodes: "pd.DataFrame"  # from the worst: the chance of being `served`, `unserved`, and `weight`
    expected_served: float  # the expected number, or weight, of nodes served
    expected_unserved: float


def supply(
    G: nx.Graph,
    terminals: Nodes = None,
    *,
    sources: Nodes,
    weight: str | Mapping[Hashable, float] | None = None,
    p: Values = None,
    q: Values = None,
    node_p: Values = None,
    node_q: Values = None,
    t: float | None = None,
    availability: bool = False,
    max_memory: MaxMemory = None,
) -> Supply:
    """Each terminal's exact chance of being reached from a working source.

    `weight` is a node attribute or a mapping, such as the customers at each node; a node without
    one weighs 0. The other arguments are those of `reliability` and `System.importance`.

    >>> supply(nx.path_graph(3), sources=[0], p=0.5).expected_served
    0.75
    """
    import pandas as pd

    if sources is None:
        raise InputError("Supply needs sources (sources=, --source).")
    question = pose(G, terminals, sources=sources, p=p, q=q, node_p=node_p, node_q=node_q)
    chances = ChanceTable.at(question.components, moment_at(t, availability)).floats("supply()")
    weights = _weights(question, weight)
    diagram = _supply_diagram(
        question.bare_network(), question.sources, len(chances), MemoryLimit(max_memory)
    )
    chosen = list(question.terminals)
    served, unserved = (_given_pick(diagram, chances, sink)[chosen] for sink in (TRUE, FALSE))
    nodes = pd.Index([question.nodes[node] for node in chosen], name="node", tupleize_cols=False)
    table = pd.DataFrame({"served": served, "unserved": unserved, "weight": weights}, index=nodes)
    ranked = table.sort_values("unserved", ascending=False, kind="stable")
    return Supply(ranked, math.fsum(served * weights), math.fsum(unserved * weights))


def _weights(question: Question, weight: str | Mapping[Hashable, float] | None) -> Array:
    if weight is None:
        return np.ones(len(question.terminals))
    if isinstance(weight, str):
        pairs = zip(question.nodes, question.node_attributes, strict=True)
        known: Mapping[Any, Any] = {node: data[weight] for node, data in pairs if weight in data}
        if not known:
            raise InputError(f"No node has a {quoted(weight)} to weigh it by.")
    else:
        known = dict(weight)
        for stranger in set(known) - set(question.nodes):
            raise unknown("node", stranger, question.nodes)
    nodes = (question.nodes[node] for node in question.terminals)
    return np.array(
        [positive(known.get(n, 0), f"The weight of node {quoted(n)}", or_zero=True) for n in nodes]
    )


def _matrix(
    question: Question,
    chances: list[Chance],
    sink: int,
    executor: Executor | None,
    limit: MemoryLimit,
) -> Array:
    network, size = question.bare_network(), len(question.nodes)
    limit.require(32 * size**2, "The matrix of all pairs")
    if network.directed:  # each source has a diagram of its own
        rows_for = partial(_directed_rows, network, chances, sink, limit)
    else:
        diagram = _picking_diagram(network, size, len(chances), 2, limit)
        rows_for = partial(_undirected_rows, diagram, chances, sink)
    tasks = [partial(rows_for, sources) for sources in batched(range(size))]
    matrix = np.vstack(run_all(tasks, executor, "All pairs"))
    if not network.directed:
        matrix = np.triu(matrix) + np.triu(matrix, 1).T  # the halves differ only by rounding
    for node, component in enumerate(network.node_components):
        own = reduce(both, (chances[c] for c in network.needs(component)), CERTAIN)
        matrix[node, node] = own.p if sink == TRUE else own.q
    return matrix


def _undirected_rows(diagram: Diagram, chances: list[Chance], sink: int, sources: range) -> Array:
    jit.expect(len(diagram) * (len(diagram.order) - len(chances)))
    return np.array([_given_pick(diagram, chances, sink, source) for source in sources])


def _directed_rows(
    network: Network, chances: list[Chance], sink: int, limit: MemoryLimit, sources: range
) -> Array:
    diagrams = (_supply_diagram(network, [s], len(chances), limit) for s in sources)
    return np.array([_given_pick(diagram, chances, sink) for diagram in diagrams])


def _supply_diagram(
    network: Network, sources: Sequence[int], components: int, limit: MemoryLimit
) -> Diagram:
    return _picking_diagram(network.fed_at(sources), network.size, components, 1, limit)


def _picking_diagram(
    network: Network, nodes: int, components: int, picks: int, limit: MemoryLimit
) -> Diagram:
    """Node i is picked by the variable `components + i`."""
    order = best_order(network, effort=_EFFORT)
    schedule = Schedule(network, order, range(components, components + nodes))
    with advising(f"For one pair or node: {TRY_APPROXIMATION}"):
        diagram = sweep_diagram(with_risks(Picking(bare_connectivity(schedule), picks)), limit)
    return diagram.with_levels_for(components + nodes)


def _given_pick(
    diagram: Diagram, chances: Sequence[Chance], sink: int, picked: int | None = None
) -> Array:
    """For each node, the probability of `sink` if it is picked, beside the one `picked` already."""
    p, q = np.zeros(len(diagram.order)), np.ones(len(diagram.order))
    if chances:
        p[: len(chances)], q[: len(chances)] = zip(*chances, strict=True)
    if picked is not None:
        p[len(chances) + picked], q[len(chances) + picked] = 1, 0
    return np.minimum(conditionals(diagram, p, q, sink).if_working[len(chances) :], 1)
