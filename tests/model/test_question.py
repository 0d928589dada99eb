"""Names, values and the errors for a bad question."""

import copy
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bddrel
from bddrel import System
from tests.oracle import bridge


def test_every_component_gets_a_name_of_its_own():
    G = nx.MultiDiGraph([(1, 2), (1, 2), (2, 1, {"two_way": True}), (2, 10, {"name": 10})])
    G.add_edge(2, 10, name="1->2#2")
    names = System.from_graph(G, node_p={10: 0.5, 2: 0.5}).components
    assert names == ("1->2", "1->2#3", "2-1", "link:10", "1->2#2", "2", "node:10")


def test_values_by_name_by_edge_and_for_all():
    G = nx.MultiGraph([("a", "b", {"p": 0.5}), ("a", "b", {"q": 0.25}), ("b", "c", {"p": 1})])
    before = copy.deepcopy(list(G.edges(data=True)))
    assert bddrel.unreliability(G) == 0.125
    assert bddrel.unreliability(G, q={"a-b#2": 1}) == 0.5
    assert bddrel.unreliability(G, q={("b", "a"): 0.5}) == 0.25
    assert bddrel.unreliability(G, p=pd.Series({("b", "a", 0): 0})) == 0.25
    assert bddrel.reliability(G, p=1, q={"b-c": 0.25}, node_q={"a": 0.5}) == 0.375
    assert list(G.edges(data=True)) == before


def test_a_system_takes_new_values_arrays_and_fractions():
    system = System.from_graph(bridge(), ["s", "t"], node_p={"a": 1})
    assert system.reliability(p=Fraction(9, 10)) == Fraction(12231, 12500)
    assert system.reliability(p={"ab": [0, 0.9]}) == pytest.approx([0.9639, 0.97848])
    assert system.reliability(node_p=np.array([[0], [1]])) == pytest.approx(
        np.array([[0.81], [0.97848]])
    )


def test_risks_from_an_attribute_show_up_like_any_component():
    G = bridge()
    G.edges["s", "a"]["risks"] = G.edges["s", "b"]["risks"] = "duct"
    system = System.from_graph(G, ["s", "t"], q={"duct": 0.5})
    assert system.reliability() == pytest.approx(0.5 * 0.97848)
    assert next(iter(system.minimal_cuts())) == {"duct"}
    assert system.importance().index[0] == "duct"


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"terminals": ["S", "t"]}, 'No node "S". Did you mean "s"'),
        ({"terminals": []}, "empty"),
        ({"sources": list("sabt")}, "no terminal"),
        ({"p": 99.5}, r"outside \[0, 1\]. For 99.5%, write 0.995"),
        ({"q": {"sa": float("nan")}}, '"sa": q is NaN'),
        ({"p": "0.9"}, "not a number"),
        ({"p": [0.5, 2]}, "outside"),
        ({"p": 0.5, "q": 0.5}, "not both"),
        ({"p": {"sx": 0.5}}, "No component"),
        ({"p": {"sa": 0.5}, "q": {("a", "s"): 0.5}}, "two values"),
        ({"node_p": {"x": 0.5}}, 'No node "x"'),
        ({"p": {"sa": [0.5, 0.6], "sb": [0.1, 0.2, 0.3]}}, "differ in shape"),
        ({"max_memory": "lots"}, "2GB"),
    ],
)
def test_bad_questions(question, message):
    with pytest.raises(bddrel.InputError, match=message):
        bddrel.reliability(bridge(), **question)


@pytest.mark.parametrize(
    ("G", "message"),
    [
        (nx.path_graph(3), '"0-1" and 1 more have no probability'),
        (nx.Graph(), "no nodes"),
        ("links.csv", "read_network"),
        (nx.Graph([(1, 2, {"p": 0.9, "q": 0.2})]), "do not add up"),
        (nx.Graph([(1, 2, {"p": 1, "risks": "duct"})]), 'Risk "duct" has no probability'),
        (bridge().to_directed(), "two_way=True"),
    ],
)
def test_bad_networks(G, message):
    with pytest.raises(bddrel.InputError, match=message):
        bddrel.reliability(G)


def test_a_system_without_failing_nodes_says_so():
    with pytest.raises(bddrel.InputError, match="when it is built"):
        System.from_graph(bridge()).reliability(node_p=0.5)


@pytest.mark.parametrize("blank", [None, float("nan"), np.float32("nan"), pd.NA])
def test_an_empty_cell_from_pandas_says_nothing(blank):
    G = nx.DiGraph()
    G.add_edges_from(["ab", "bc"], p=0.5, two_way=blank, name=blank, risks=blank)
    assert System.from_graph(G).components == ("a->b", "b->c")
    assert bddrel.reliability(G, ["c", "a"]) == 0


@pytest.mark.parametrize("value", ["no", "False", 2, [True]])
def test_two_way_is_true_or_false(value):
    with pytest.raises(bddrel.InputError, match="Give True or False"):
        bddrel.reliability(nx.DiGraph([("a", "b", {"two_way": value})]), p=0.5)


def test_a_set_of_terminals_cannot_say_which_is_the_source():
    G = nx.DiGraph(["ab", "bc"])
    with pytest.raises(bddrel.InputError, match="Give a list"):
        bddrel.reliability(G, {"a", "c"}, p=0.5)
    assert bddrel.reliability(G, {"b", "c"}, sources={"a"}, p=0.5) == 0.25
    assert bddrel.reliability(G.to_undirected(), {"a", "c"}, p=0.5) == 0.25


@pytest.mark.parametrize("suffix", ["csv", "graphml", "json"])
def test_a_node_without_a_value_fails_only_with_its_risk(tmp_path, suffix):
    G = nx.Graph(["sa", "at"])
    G.graph["risks"] = {"flood": {"p": 0.5, "members": ["a"]}}
    bddrel.write_network(G, tmp_path / f"network.{suffix}")
    for graph in (G, bddrel.read_network(tmp_path / f"network.{suffix}")):
        System.from_graph(graph, ["s", "t"], p=0.5).save(tmp_path / "saved")
        system = System.load(tmp_path / "saved")
        assert system.components == ("s-a", "a-t", "flood")
        assert system.polynomial().all_coeffs() == [1, 0, 0, 0]
        assert (system.minimal_cuts().count(), system.reliability()) == (3, 0.125)
