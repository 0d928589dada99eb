from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from bddrel import InputError, classic
from tests.classic.networks import dense_cases, exactly, solved
from tests.oracle import bridge, cases

PLAIN = {"failing_nodes": False, "terminals": 2}
QUESTIONS = cases(8, risks=False, sources=False, **PLAIN) | dense_cases(most=8, **PLAIN)


def staged_grid(stages, nodes):
    G = nx.grid_2d_graph(stages, nodes)
    G.add_edges_from(("s", (0, i)) for i in range(nodes))
    G.add_edges_from(((stages - 1, i), "t") for i in range(nodes))
    return G


@given(QUESTIONS, st.booleans(), st.booleans())
def test_found_stages(case, overlap, reuse):
    result = solved(classic.staged, case, overlap=overlap, reuse=reuse)
    assert exactly(result, case)
    for stage in result.stages:
        assert sum(state.probability for state in stage.states) + stage.lost == 1
    if result.stages:
        again = solved(classic.staged, case, stages=[stage.nodes for stage in result.stages])
        assert exactly(again, case)


@given(QUESTIONS, st.data())
def test_any_given_stages_are_exact_or_refused(case, data):
    inner = data.draw(st.permutations([n for n in case.nodes if n not in case.terminals]))
    cut = data.draw(st.integers(0, len(inner)))
    kept = data.draw(st.lists(st.sampled_from([case.terminals[0], *inner]), unique=True))
    try:
        result = solved(classic.staged, case, stages=[inner[:cut] + kept[:1], kept + inner[cut:]])
    except InputError as error:
        assert "no stages" in str(error)
    else:
        assert exactly(result, case)


@given(cases(8, risks=False, failing_nodes=False, terminals=1))
def test_several_sources_act_as_one(case):
    assume(case.sources)
    assert exactly(solved(classic.staged, case), case)


def test_the_states_of_the_bridge():
    p = Fraction(1, 2)
    directed = nx.DiGraph(["sa", "sb", "ab", "at", "bt"])
    states = classic.staged(directed, ["s", "t"], p=p, overlap=False).stages[1].states
    assert {x.reached: x.probability * 8 for x in states} == {("a",): 1, ("b",): 2, ("a", "b"): 3}
    states = classic.staged(bridge(p), ["s", "t"], overlap=False).stages[1].states
    assert [(x.number, x.reached, x.probability * 8) for x in states] == [
        (1, ("a", "b"), 4),
        (2, ("a",), 1),
        (2, ("b",), 1),
    ]


def test_the_grid_of_cheng_works_half_the_time():
    assert classic.staged(staged_grid(5, 6), ["s", "t"], p=Fraction(1, 2)).reliability == 0.5


@pytest.mark.parametrize(("p", "value"), [(0.5, 0.290255), (0.9, 0.997120), (0.95, 0.999705)])
def test_the_dodecahedron_of_cheng(p, value):
    result = classic.staged(nx.dodecahedral_graph(), [0, 15], p=p)
    assert result.reliability == pytest.approx(value, abs=5e-7)


def test_overlap_and_reuse_each_save_searches():
    G, p = staged_grid(5, 4), Fraction(3, 4)
    plain, reused, overlapping = (
        classic.staged(G, ["s", "t"], p=p, overlap=overlap, reuse=reuse)
        for overlap, reuse in [(False, False), (False, True), (True, False)]
    )
    assert plain.reliability == reused.reliability == overlapping.reliability
    assert [len(stage.nodes) for stage in plain.stages] == [1, 4, 4, 4, 4, 4, 1]
    assert [stage.searches for stage in reused.stages[4:6]] == [0, 0]
    assert overlapping.work < reused.work < plain.work


def test_an_arc_back_to_an_earlier_stage_is_refused():
    G = nx.DiGraph(["sa", "ab", "ba", "bt"])
    with pytest.raises(InputError, match='arc from "b" to "a" leads back'):
        classic.staged(G, ["s", "t"], p=0.9, stages=[["a"], ["b"]])
