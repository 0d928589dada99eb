import itertools
from fractions import Fraction

import networkx as nx
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import bddrel
from bddrel import classic
from bddrel.classic.factor.rules import RULES
from tests.classic.networks import UNCERTAIN, case_of, dense_cases, exactly, solved
from tests.oracle import Case, bridge, cases, grid

QUESTIONS = cases(risks=False) | dense_cases(most=9)
FEWER = settings(max_examples=settings.default.max_examples // 4)


def enumerated(reduction):
    """The factor times the smaller network's reliability, by the oracle."""
    G = reduction.graph
    links = [(f"link {u} {v}", u, v, G.is_directed()) for u, v in G.edges]
    chances = {name: G.edges[u, v]["p"] for name, u, v, _ in links} | nx.get_node_attributes(G, "p")
    assert all(0 <= p <= 1 and isinstance(p, Fraction) for p in chances.values())
    if len(chances) > 11:  # two-way links, as pairs of arcs
        rest = classic.enumerate_states(G, reduction.terminals).reliability
    else:
        rest = Case(list(G), links, chances, list(reduction.terminals)).reliability()
    return reduction.factor * rest


def rules_used(reduction):
    return {step.rule for step in reduction.steps}


@given(QUESTIONS, st.none() | st.sets(st.sampled_from(RULES)), st.booleans())
def test_factoring_is_exact_with_any_rules(case, rules, reuse):
    assert exactly(solved(classic.factoring, case, rules=rules, reuse=reuse), case)


@given(dense_cases(directed=False, terminals=2, most=9))
@FEWER
def test_factoring_on_optimal_pivots(case):
    assert exactly(solved(classic.factoring, case, pivot="optimal", rules="series"), case)


@pytest.mark.parametrize("rule", [*RULES, None])
@given(data=st.data())
@FEWER
def test_each_reduction_keeps_the_reliability(rule, data):
    directed = {"delta-star": False, "polygon": False, "end arc": True, "lone arc": True}.get(rule)
    case = data.draw(
        cases(8, risks=False, directed=directed) | dense_cases(directed=directed, most=8)
    )
    reduction = solved(classic.reduce, case, rules=rule)
    assert enumerated(reduction) == case.reliability()
    product = Fraction(1)
    for step in reduction.steps:
        product *= step.factor
    assert product == reduction.factor


@pytest.mark.parametrize(
    ("rule", "G", "terminals", "step", "links_left"),
    [
        ("series", nx.path_graph(3), [0, 2], "series", 1),
        ("series", nx.DiGraph(["ab", "ba", "bc", "cb", "ac"]), ["a", "c"], "generalized series", 2),
        ("parallel", nx.MultiGraph(["ab", "ab"]), None, "parallel", 1),
        ("degree-1", nx.lollipop_graph(3, 1), None, "degree-1", 3),
        ("degree-2", nx.cycle_graph(3), None, "degree-2", 1),
        ("bridge", nx.barbell_graph(3, 0), None, "bridge", 6),
        ("delta-star", nx.complete_graph(3), None, "delta-star", 3),
        ("end arc", nx.DiGraph(["sa", "as", "at"]), ["s", "t"], "end arc", 2),
        ("antiparallel", nx.DiGraph(["sa", "ab", "ba", "bt", "at"]), ["s", "t"], "antiparallel", 4),
        ("lone arc", nx.DiGraph(["sa", "ab", "bt", "at"]), ["s", "t"], "lone arc", 3),
        ("parallel", nx.DiGraph(["st", "sa", "bt"]), ["s", "t"], "dead end", 1),
    ],
)
def test_each_rule_applies_where_it_should(rule, G, terminals, step, links_left):
    p = Fraction(4, 5)
    reduction = classic.reduce(G, terminals, p=p, rules=rule)
    assert step in rules_used(reduction)
    assert reduction.graph.number_of_edges() == links_left
    assert enumerated(reduction) == classic.enumerate_states(G, terminals, p=p).reliability


POLYGONS = {1: (1, 0), 2: (1, 0), 3: (1, 1), 4: (1, 1), 5: (2, 0), 6: (2, 1), 7: (2, 2)}


@pytest.mark.parametrize(
    ("kind", "outside"), [(k, x) for k in POLYGONS for x in (True, False) if x or k > 1]
)
@given(data=st.data())
@settings(max_examples=max(settings.default.max_examples // 8, 4))
def test_polygon_to_chain(kind, outside, data):
    """The ends are also joined through w, whose stub keeps it from being an inner node."""
    chains = [
        ["u", *(f"{x}{i}" for i in range(n)), "v"]
        for x, n in zip("ab", POLYGONS[kind], strict=True)
    ]
    ends = [pair for chain in chains for pair in itertools.pairwise(chain)]
    ends += [("u", "w"), ("w", "v"), *[("w", "z")] * outside]
    terminals = [node for chain in chains for node in chain[1:-1]]
    terminals += ["u"] * (kind in (2, 3)) + ["w"] * outside
    failing = data.draw(st.sampled_from([["u", "v"], [], ["u"], ["v"]]))
    case = case_of(data.draw, ends, terminals, failing, chances=UNCERTAIN)
    reduction = solved(classic.reduce, case, rules="polygon")
    assert f"polygon {kind}" in rules_used(reduction)
    assert enumerated(reduction) == case.reliability()


def test_polygon_1_with_failing_ends_has_the_values_of_rebaiaia():
    nodes = {"a": 0.9, "b": 0.9}
    G = nx.Graph(["sa", "sb", "ab", "at", "bt", "tx"])
    reduction = classic.reduce(G, ["s", "t"], p=0.9, node_p=nodes, rules="polygon")
    assert reduction.steps[0].factor == pytest.approx(0.9738008333333333)
    assert reduction.graph.edges["s", "a"]["p"] == pytest.approx(0.990825688073394)
    assert reduction.graph.nodes["a"]["p"] == pytest.approx(0.907493061979649)


@st.composite
def series_parallel(draw):
    """Links are subdivided, doubled by a detour, or given a branch."""
    G = nx.Graph([(0, 1)])
    for node in range(2, draw(st.integers(4, 30))):
        u, v = draw(st.sampled_from(list(G.edges)))
        move = draw(st.sampled_from(["detour", "detour", "detour", "subdivide", "branch"]))
        G.add_edges_from([(u, node), (node, v)][: 1 if move == "branch" else 2])
        if move == "subdivide":
            G.remove_edge(u, v)
    some = st.lists(st.sampled_from(list(G)), unique=True, min_size=2)
    return G, draw(some), dict.fromkeys(draw(some | st.just([])), 0.95)


@given(series_parallel())
def test_series_parallel_networks_need_no_pivot(question):
    G, terminals, failing = question
    result = classic.factoring(G, terminals, p=0.8, node_p=failing)
    assert result.pivots == 0
    expected = bddrel.reliability(G, terminals, p=0.8, node_p=failing)
    assert result.reliability == pytest.approx(expected, rel=1e-12)


def test_a_long_ladder_reduces_without_recursion():
    result = classic.factoring(grid(1500, 2), [0, 1501, 2999], q=1e-3)
    assert result.pivots == 0
    expected = bddrel.unreliability(grid(1500, 2), [0, 1501, 2999], q=1e-3)
    assert result.unreliability == pytest.approx(expected, rel=1e-10)


def test_the_dodecahedron_takes_fewer_reductions_than_rebaiaia_counted():
    result = classic.factoring(nx.dodecahedral_graph(), [0, 15], p=0.9)
    assert result.reliability == pytest.approx(0.997120, abs=5e-7)
    assert sum(result.reductions.values()) < 4446


def test_reuse_carries_a_long_strip_with_failing_nodes():
    question = {"terminals": [0, 14, 29], "p": 0.9, "node_p": 0.95}
    result = classic.factoring(grid(10, 3), **question)
    assert result.reliability == pytest.approx(bddrel.reliability(grid(10, 3), **question))
    assert result.reused > 0 and result.pivots < 2000


def test_a_star_whose_centre_would_pass_1_is_not_made():
    assert not classic.reduce(nx.complete_graph(3), p=0.1, rules="delta-star").steps


def test_the_reduced_graph_can_be_asked_again():
    reduction = classic.reduce(bridge(), ["s", "t"], rules="delta-star")
    rest = bddrel.reliability(reduction.graph, reduction.terminals)
    assert reduction.factor * rest == pytest.approx(0.97848)


@pytest.mark.parametrize(("G", "pivots"), [(grid(4, 2), False), (grid(3, 3), True)])
def test_symbols_need_pivots_only_where_numbers_do(G, pivots):
    p = sympy.Symbol("p")
    result = classic.factoring(G, [0, 3, 7], p=p)
    assert result.reliability == classic.enumerate_states(G, [0, 3, 7], p=p).reliability
    assert bool(result.pivots) == pivots
