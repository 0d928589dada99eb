import math
from fractions import Fraction

import networkx as nx
import pytest

import bddrel
from bddrel import Exponential, System, Uncertain, Weibull, common_cause, parallel, series
from tests.oracle import probability

FACTORS = [{"beta": 0.2}, {"mgl": [0.2, 0.3]}, {"alpha": [0.8, 0.15, 0.05]}]


def test_links_and_nodes_against_enumeration():
    G = nx.Graph(["sa", "sb", "ab", "at", "bt"])
    nx.set_edge_attributes(G, 0.1, "q")
    grouped = common_cause(G, ["s-a", ("t", "b"), "a-b"], mgl=[0.2, 0.3], name="dig")
    grouped = common_cause(grouped, ["a", "b"], beta=0.5, model=0.8, name="storm")
    q = {"sa": 0.08, "bt": 0.08, "ab": 0.08, "sb": 0.1, "at": 0.1, "a": 0.1, "b": 0.1, "a b": 0.1}
    q |= {"sa bt": 0.007, "sa ab": 0.007, "bt ab": 0.007, "sa bt ab": 0.006}

    def works(up):
        down = {member for event in q if event not in up for member in event.split()}
        paths = ["sa a at", "sb b bt", "sa a ab b bt", "sb b ab a at"]
        return any(down.isdisjoint(path.split()) for path in paths)

    expected = float(probability(works, {event: 1 - Fraction(x) for event, x in q.items()}))
    assert bddrel.reliability(grouped, ["s", "t"]) == pytest.approx(expected, rel=1e-12)
    assert System.from_graph(grouped, ["s", "t"]).reliability() == pytest.approx(expected)
    assert "risks" not in G.graph and G.edges["s", "a"] == {"q": 0.1}


@pytest.mark.parametrize("factors", FACTORS)
@pytest.mark.parametrize("model", [Exponential(1e-3), Weibull(2, 900)])
def test_one_member_alone_keeps_its_life(factors, model):
    trio = common_cause(parallel(dict.fromkeys("abc", model)), ["a", "b", "c"], **factors)
    alone = System.from_blocks(trio.parts[0]).reliability(t=500)
    assert alone == pytest.approx(System.from_blocks(series({"a": model})).reliability(t=500))


def test_the_mean_life_of_a_pair():
    pair = common_cause(parallel("a", "b"), ["a", "b"], beta=0.1, model=Exponential(1e-3))
    assert System.from_blocks(pair).mttf() == pytest.approx(2000 - 1000 / 1.9)


def test_all_shares_of_an_uncertain_member_move_together():
    pumps = {name: Uncertain(q=0.01, error_factor=3) for name in "ab"}
    assert repr(pumps["a"]) == "Uncertain(q=0.01, error_factor=3.0)"
    pair = common_cause(parallel(pumps), ["a", "b"], beta=0.1, name="pumps")
    inputs = System.from_blocks(pair).uncertainty(samples=50, seed=0).inputs
    assert inputs["components"].to_dict() == {"pumps": 3}
    assert math.isclose(inputs["share"].iloc[0], 1)


@pytest.mark.parametrize(
    ("members", "options", "message"),
    [
        (["a", "b"], {}, "one of beta, mgl, alpha and phi"),
        (["a", "c"], {"beta": 0.1}, '"a", "c" differ'),
        (["a", "x"], {"beta": 0.1}, 'No component "x"'),
        (["a"], {"beta": 0.1}, "2 or more members"),
        (["a", "b"], {"beta": 10}, r"outside \[0, 1\]"),
        (["a", "b"], {"beta": 0.1, "model": series("z")}, "not a Block"),
    ],
)
def test_bad_groups(members, options, message):
    with pytest.raises(bddrel.InputError, match=message):
        common_cause(parallel({"a": 0.9, "b": 0.9, "c": 0.8}), members, **options)


def test_too_many_subsets():
    names = [str(i) for i in range(30)]
    with pytest.raises(bddrel.TooLargeError, match="beta-factor"):
        common_cause(parallel(*names), names, mgl=[0.1] * 20, model=0.9)
