"""All pairs, resilience and supply against enumeration."""

import itertools
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given

import bddrel
from tests.oracle import cases, grid


def reaches(case, starts, node):
    return case.reliability(lambda up: node in case.reached(up, starts))


@given(cases(7))
def test_all_pairs(kernels, case):
    G = case.graph()
    works, fails = bddrel.all_pairs(G), bddrel.all_pairs(G, unreliability=True)
    expected = {(u, v): reaches(case, [u], v) for u in case.nodes for v in case.nodes}
    for pair, value in expected.items():
        assert (works.loc[pair], fails.loc[pair]) == pytest.approx((value, 1 - value), abs=1e-14)
    least = min(value for (u, v), value in expected.items() if u != v)
    assert bddrel.weakest_pairs(works, 1)["reliability"][0] == pytest.approx(least)
    assert bddrel.weakest_pairs(fails, 1)["unreliability"][0] == pytest.approx(1 - least)
    if not G.is_directed():
        total = sum(expected[pair] for pair in itertools.combinations(case.nodes, 2))
        assert bddrel.resilience(G) == pytest.approx(total)


@given(cases(8))
def test_supply(case):
    sources = case.sources or case.nodes[:1]
    weight = {node: index for index, node in enumerate(case.nodes)}
    found = bddrel.supply(case.graph(), case.terminals, sources=sources, weight=weight)
    served = {node: reaches(case, sources, node) for node in found.nodes.index}
    assert set(served) == set(case.terminals or set(case.nodes) - set(sources))
    assert dict(found.nodes["served"]) == pytest.approx(served)
    assert found.expected_served == pytest.approx(sum(weight[n] * x for n, x in served.items()))
    lost = sum(weight[n] * (1 - x) for n, x in served.items())
    assert found.expected_unserved == pytest.approx(lost)


def test_tiny_unreliabilities_keep_their_digits():
    G = nx.grid_2d_graph(4, 4)
    found = bddrel.all_pairs(G, q=1e-9, unreliability=True)
    exact = bddrel.unreliability(G, [(1, 1), (2, 2)], q=Fraction(1, 10**9))
    assert found.at[(1, 1), (2, 2)] == pytest.approx(exact, rel=1e-12, abs=0)


def test_what_cannot_be_answered_is_said():
    with pytest.raises(bddrel.InputError, match="undirected"):
        bddrel.resilience(nx.DiGraph([(1, 2)]), p=0.5)
    with pytest.raises(bddrel.TooLargeError, match="For one pair"):
        bddrel.all_pairs(grid(25, 25), p=0.9)
