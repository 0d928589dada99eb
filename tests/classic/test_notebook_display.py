"""Each result shows as a short table, in which names stay text."""

from fractions import Fraction

import networkx as nx
import pytest
import sympy

from bddrel import classic
from tests.oracle import bridge, grid

NAME = "<img>"
G = nx.relabel_nodes(bridge(None), {"a": NAME})
nx.set_edge_attributes(G, {link: {"capacity": 1, "length": 1} for link in G.edges})
G.edges["s", NAME]["name"] = NAME + "link"
ENDS = ["s", "t"]
METHODS = """algebraic_iteration disjoint_products enumerate_states esary_proschan factoring
inclusion_exclusion pivot_bounds reduce splitting staged tree_decomposition""".split()  # noqa: SIM905


def shown(result):
    page = result._repr_html_()
    assert page.startswith("<table>") and NAME not in page and len(page) < 3000
    return page


@pytest.mark.parametrize("method", METHODS)
def test_methods(method):
    solve = getattr(classic, method)
    assert "0.9" in shown(solve(G, ENDS, p=0.9))
    assert "p" in shown(solve(G, ENDS, p=sympy.Symbol("p")))


def test_other_results_and_workings():
    half = Fraction(1, 2)
    assert "&lt;img&gt;link" in shown(classic.modules(G, ENDS))
    assert "&lt;img&gt;link" in shown(classic.pivot_choice(G, ENDS))
    assert "<td>2</td>" in shown(classic.pivotal_flow(G, ENDS))
    assert "<td>15</td>" in shown(classic.partition_lattice([1, 2, 3, NAME]))
    assert "1/3" in shown(classic.replacement(nx.path_graph(3), separator=[0, 2], p=half))
    assert "states" in shown(classic.strip(nx.path_graph([NAME, "b"])))
    assert "weight" in shown(classic.splitting(G, ENDS, p=half, separator=[NAME, "b"]).splits[0])
    assert "reached" in shown(classic.staged(G, ENDS, p=half).stages[1])


def test_long_workings_are_cut():
    found = classic.disjoint_products(grid(3, 4), [0, 11], p=0.9)
    assert f"and {len(found.terms) - 10} more" in shown(found)
