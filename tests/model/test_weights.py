import networkx as nx
import pytest

from bddrel import InputError
from bddrel.model.question import make_question
from bddrel.model.weights import node_weights


def weights(weight, **attributes):
    G = nx.path_graph(4)
    for name, values in attributes.items():
        nx.set_node_attributes(G, values, name)
    return node_weights(make_question(G, [3, 1, 2], sources=[0]), weight).tolist()


def test_weights_follow_the_terminals_and_default_to_zero():
    assert weights(None) == [1, 1, 1]
    assert weights({1: 5, 3: 2.5}) == [2.5, 5, 0]


def test_an_attribute_matches_in_any_case_and_its_own_first():
    assert weights("demand", Demand={1: 5}) == [0, 5, 0]
    assert weights("demand", Demand={1: 5}, demand={2: 7}) == [0, 0, 7]
    with pytest.raises(InputError, match="Name one"):
        weights("DEMAND", Demand={1: 5}, demand={2: 7})


@pytest.mark.parametrize(
    ("weight", "message"), [("load", "No node has"), ({9: 1}, "No node 9"), ({1: -1}, "0 or more")]
)
def test_bad_weights(weight, message):
    with pytest.raises(InputError, match=message):
        weights(weight)
