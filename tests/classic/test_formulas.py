import itertools
from fractions import Fraction

import networkx as nx
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import bddrel
from bddrel import InputError, TooLargeError, classic
from tests.oracle import Case

p, n, z = sympy.symbols("p n z")
P = Fraction(3, 5)


def enumerated(G, terminals=None):
    links = [(f"e{i}", u, v, False) for i, (u, v) in enumerate(G.edges())]
    return Case(list(G), links, {link[0]: P for link in links}, terminals).reliability()


def value(formula, length=None):
    return sympy.expand(sympy.radsimp(formula.subs(n, length or n).subs(p, P)))


FAMILIES = {
    "cycle": (nx.cycle_graph, 3, 8),
    "complete": (nx.complete_graph, 1, 4),
    "ladder": (lambda rungs: nx.grid_2d_graph(rungs, 2), 1, 3),
    "tree": (lambda nodes: nx.random_labeled_tree(nodes, seed=nodes), 1, 8),
}


@given(st.sampled_from(sorted(FAMILIES)), st.data())
def test_closed_forms_match_enumeration(family, data):
    make, least, most = FAMILIES[family]
    size = data.draw(st.integers(least, most))
    G = make(size)
    terminals = data.draw(st.none() | st.lists(st.sampled_from(list(G)), min_size=1, unique=True))
    formula = classic.closed_form(family, G if family == "tree" else size, terminals=terminals)
    assert value(formula) == enumerated(G, terminals)


@pytest.mark.parametrize("family", ["tree", "cycle", "ladder"])
def test_the_size_may_be_a_symbol(family):
    assert value(classic.closed_form(family), 4) == enumerated(FAMILIES[family][0](4))


@pytest.mark.parametrize(
    "terminals", [[(0, 0), (-1, 1)], [(0, 0), (-1, 0)], [(0, 0), (0, 1), (-1, 1)]]
)
def test_a_ladder_of_any_length_with_terminals(terminals):
    formula = classic.closed_form("ladder", terminals=terminals)
    for rungs in (1, 2, 3):
        nodes = [(rung % rungs, side) for rung, side in terminals]
        assert value(formula, rungs) == enumerated(nx.grid_2d_graph(rungs, 2), nodes)


def test_opposite_nodes_of_a_cycle():
    formula = classic.closed_form("cycle", 2 * n, terminals=[0, n])
    assert formula == 2 * p**n - p ** (2 * n)


def test_a_large_complete_graph():
    formula = classic.closed_form("complete", 8, terminals=[0, 1, 2], p=P)
    assert formula == bddrel.reliability(nx.complete_graph(8), [0, 1, 2], p=P)


def repeated(section, joins, length):
    G = nx.MultiGraph()
    for copy in range(length):
        G.add_nodes_from((copy, node) for node in section)
        G.add_edges_from(((copy, u), (copy, v)) for u, v in section.edges)
        G.add_edges_from(((copy - 1, u), (copy, v)) for u, v in joins if copy)
    return G


@given(st.data())
@settings(max_examples=settings.default.max_examples // 2)
def test_any_strip_matches_the_network_it_stands_for(data):
    section = nx.empty_graph(data.draw(st.integers(1, 3)))
    pairs = list(itertools.product(section, section))
    section.add_edges_from(data.draw(st.lists(st.sampled_from(pairs), max_size=3)))
    joins = data.draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=3))
    some = st.lists(st.sampled_from(list(section)), min_size=1, unique=True)
    first, last = data.draw(st.just((None, None)) | st.tuples(some, some))
    strip = classic.strip(section, joins=joins, first=first, last=last, p=P)
    series = sympy.Poly(sympy.series(strip.generating_function(z), z, 0, 4).removeO(), z)
    for length in (1, 2, 3):
        terminals = first and [(0, x) for x in first] + [(length - 1, x) for x in last]
        G = repeated(section, joins, length)
        expected = classic.enumerate_states(G, terminals, p=P).reliability if G.edges else None
        expected = enumerated(G, terminals) if expected is None else expected
        assert strip.reliability(length) == series.nth(length) == expected
        assert value(strip.reliability(n), length) == expected
    recurrence = strip.recurrence(len(strip.states) + 1)
    assert recurrence.replace(sympy.Function("R"), strip.reliability)


def test_the_ladder_as_a_strip_is_the_published_formula():
    ours, published = classic.strip(nx.path_graph(2)).reliability(), classic.closed_form("ladder")
    assert not ours.atoms(sympy.Function)
    assert value(ours, 7) == value(published, 7)


def test_a_strip_three_wide_with_its_own_value_for_the_rungs():
    rung, section = sympy.Symbol("r"), nx.path_graph(3)
    nx.set_edge_attributes(section, rung, "p")
    strip = classic.strip(section)
    assert len(strip.states) == 5
    assert str(strip.reliability(n)).startswith("Transfer(")
    assert value(strip.reliability(n).subs(rung, P), 2) == enumerated(nx.grid_2d_graph(2, 3))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: classic.closed_form("wheel"), InputError, "No family"),
        (lambda: classic.closed_form("complete"), InputError, "as a number"),
        (lambda: classic.closed_form("complete", 500), TooLargeError, "at most 40"),
        (lambda: classic.closed_form("cycle", 4, terminals=[0, 4]), InputError, "0 to 3"),
        (lambda: classic.closed_form("cycle", p="p"), InputError, "not a number"),
        (lambda: classic.closed_form("tree", terminals=[0, 1]), InputError, "shape"),
        (lambda: classic.strip(nx.path_graph(9)), TooLargeError, "at most 6"),
        (lambda: classic.strip(nx.path_graph(2), first=[0]), InputError, "both first and last"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    ("length", "places"),
    [
        ("2*n", "n, 0"),
        ("3*n", "0, 2*n, n"),
        ("2*n", "3, n, 0"),
        ("n", "n - 1, 1, floor(n/2)"),
        ("n", "k, 0"),
        ("n", "k, 2, n - k"),
    ],
)
def test_a_cycles_symbolic_terminals_in_any_order(length, places):
    length, places = sympy.sympify(length), sympy.sympify(places)
    formula = classic.closed_form("cycle", length, terminals=places, p=Fraction(3, 4))
    for values in ({"n": n, "k": k} for n in (2, 3, 4, 7) for k in (1, 2, 5)):
        size, nodes = int(length.subs(values)), [int(place.subs(values)) for place in places]
        if size > 2 and all(0 <= node < size for node in nodes):
            expected = bddrel.reliability(nx.cycle_graph(size), nodes, p=Fraction(3, 4))
            assert formula.subs(values) == expected


def test_a_symbolic_terminal_beyond_the_cycle():
    with pytest.raises(bddrel.InputError, match="run from 0"):
        classic.closed_form("cycle", terminals=[0, sympy.Symbol("n") + 1])
