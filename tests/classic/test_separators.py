import dataclasses
from fractions import Fraction

import networkx as nx
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from networkx.algorithms.approximation import treewidth_min_degree

import bddrel
from bddrel import InputError, classic
from tests.classic.networks import UNCERTAIN, case_of, dense_cases, exactly, solved
from tests.oracle import bridge, cases, grid

PERFECT_NODES = {"failing_nodes": False, "directed": False}
UNDIRECTED = cases(risks=False, **PERFECT_NODES) | dense_cases(most=9, **PERFECT_NODES)
DIRECTED = {"failing_nodes": False, "directed": True, "terminals": 2}
ARCS = cases(risks=False, **DIRECTED) | dense_cases(most=9, **DIRECTED)


@given(UNDIRECTED, st.integers(2, 5))
def test_splitting_at_found_separators(case, parts):
    result = solved(classic.splitting, case, parts=parts)
    assert exactly(result, case)
    for split in result.splits:
        assert sum(map(Fraction.__mul__, split.weights, split.after)) == result.reliability


@given(ARCS)
def test_directed_splitting_at_a_found_separator(case):
    assume(not case.sources or len({*case.sources, *case.terminals}) == 2 == len(case.sources) + 1)
    assert exactly(solved(classic.splitting, case), case)


@given(UNDIRECTED | dense_cases(most=8, **DIRECTED), st.data())
def test_any_given_separators_are_exact_or_remerged(case, data):
    nodes = st.lists(st.sampled_from(case.nodes), min_size=1, max_size=4, unique=True)
    separators = data.draw(st.lists(nodes, min_size=1, max_size=2))
    try:
        result = solved(classic.splitting, case, separator=separators)
    except InputError as error:
        assert "separator" in str(error)
    else:
        assert exactly(result, case)


@st.composite
def two_sides(draw, size, terminals=None):
    """The nodes x and y are on either side of the separator."""
    separator = list("abc"[:size])
    first = [("x", node) for node in separator] + [("a", "z"), ("z", separator[-1])]
    second = [(node, "y") for node in separator]
    return case_of(draw, first + second, terminals, chances=UNCERTAIN), separator, len(first)


@given(st.sampled_from([["x", "y"], ["x", "z", "y"], ["x", "b", "y"], None]), st.data())
def test_the_vectors_are_the_reliabilities_of_the_merged_sides(terminals, data):
    case, separator, _ = data.draw(two_sides(3, terminals))
    split = solved(classic.splitting, case, separator=separator).splits[0]

    def merged(node, state):
        """The side that is the node's own links."""
        side = [link for link in case.links if node in link]
        chances = {link[0]: case.chances[link[0]] for link in side}
        marked = [state[i][0] for i in (state.marked if terminals else range(len(state)))]
        side += [("merge", block[0], member, False) for block in state for member in block]
        changed = {"links": side, "chances": chances, "terminals": [node, *marked]}
        return dataclasses.replace(case, **changed).reliability()

    alone = {tuple(merged(node, state) for state in split.states) for node in "xy"}
    assert alone & {split.before, split.after}  # z goes with one of them


def test_a_chain_of_given_separators():
    G, p = grid(7, 3), Fraction(4, 5)
    rows = [[3 * row, 3 * row + 1, 3 * row + 2] for row in (1, 3, 5)]
    for terminals in (None, [0, 20], [0, 10, 13, 19]):
        result = classic.splitting(G, terminals, p=p, separator=rows)
        assert result.reliability == bddrel.reliability(G, terminals, p=p)
        assert [list(split.separator) for split in result.splits] == rows


def test_the_directed_bridge_splits_in_the_middle():
    G = nx.DiGraph(["sa", "sb", "ab", "at", "bt"])
    result = classic.splitting(G, ["s", "t"], p=0.9, separator=["a", "b"])
    assert result.reliability == pytest.approx(0.97119)
    assert result.splits[0].states == (("a",), ("b",), ("a", "b"))


def test_a_separator_that_paths_cross_back_over_is_remerged():
    G = nx.DiGraph(["sa", "ay", "yb", "bx", "xc", "ct", "sx", "yt"])
    with pytest.raises(InputError, match="crosses back"):
        classic.splitting(G, ["s", "t"], p=0.9, separator=["a", "b", "c"])


def test_a_set_that_does_not_separate_is_remerged():
    with pytest.raises(InputError, match='separator "a" does not cut'):
        classic.splitting(bridge(), ["s", "t"], separator="a")


def test_the_published_vectors_give_the_published_reliability():
    first = sympy.Matrix([0.983567, 0.943555, 0.972559, 0.938471, 0.892682])
    second = sympy.Matrix([0.980261, 0.978309, 0.939692, 0.968360, 0.927445])
    inverse = classic.partition_lattice([1, 2, 3]).inverse
    assert float((first.T * inverse * second)[0]) == pytest.approx(0.963095, abs=5e-7)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_inverse_is_the_inverse(size):
    lattice = classic.partition_lattice(range(size))
    assert lattice.matrix * lattice.inverse == sympy.eye(len(lattice.partitions))


def test_partitions_are_numbered_as_in_table_1a_of_cheng():
    table = (
        "(1234) (134)(2) (13)(24) (14)(23) (1)(234) (124)(3) (12)(34) (123)(4) (14)(2)(3) "
        "(1)(24)(3) (1)(2)(34) (13)(2)(4) (1)(23)(4) (12)(3)(4) (1)(2)(3)(4)"
    )
    partitions = classic.partition_lattice([1, 2, 3, 4]).partitions
    assert [repr(partition).replace(" ", "") for partition in partitions] == table.split()


@given(st.integers(1, 4_213_597))  # the partitions of 12
def test_a_partition_has_its_number(number):
    lattice = classic.partition_lattice(range(12))
    assert lattice.number(lattice.partition(number)) == number


@given(st.sampled_from([2, 3]), st.data())
def test_a_replacement_acts_as_its_side(size, data):
    case, separator, count = data.draw(two_sides(size))
    own = {link[0]: case.chances[link[0]] for link in case.links[count:]}
    side = case.graph(Fraction).subgraph(set(case.nodes) - {"y"})
    found = classic.replacement(side, separator=separator)
    total, outside = 0, []
    for constant, graph in zip(found.constants, found.graphs, strict=True):
        values = {u + v: p for u, v, p in graph.edges(data="p")}
        links = [*case.links[count:], *((name, *name, False) for name in values)]
        other = dataclasses.replace(
            case, nodes=[*separator, "y"], links=links, chances=own | values
        )
        total += constant * other.reliability()
        outside += [tuple(name) for name, p in values.items() if not 0 <= p <= 1]
    assert total == case.reliability()
    assert list(found.outside) == outside


def test_a_replacement_can_leave_the_unit_interval():
    merged = [Fraction(x, 100) for x in (90, 70, 60, 60, 30)]
    found = classic.partition_lattice("abc").replacement(merged)
    assert found.outside == (("a", "c"),)
    assert found.graphs[1].edges["a", "c"]["p"] == Fraction(3, 2)
    assert sum(found.constants) == merged[0]


@given(UNDIRECTED, st.booleans())
def test_tree_decomposition(case, given_tree):
    simple = nx.Graph(case.graph())
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    tree = treewidth_min_degree(simple) if given_tree else None
    assert exactly(solved(classic.tree_decomposition, case, tree=tree), case)


def test_a_tree_that_misses_a_link_is_remerged():
    tree = nx.Graph([(frozenset("sab"), frozenset("at"))])
    with pytest.raises(InputError, match='no bag holds the linked nodes "b" and "t"'):
        classic.tree_decomposition(bridge(), tree=tree)
