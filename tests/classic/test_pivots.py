import itertools
import math
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from bddrel import InputError, classic
from tests.classic.networks import dense_cases, solved
from tests.oracle import bridge, cases

PLAIN = {"directed": False, "failing_nodes": False, "terminals": 2}
TWO_TERMINAL = cases(10, sources=False, risks=False, **PLAIN) | dense_cases(most=12, **PLAIN)
FRAME = nx.Graph(["sa", "sb", "ab", "bc", "ac", "ct", "bt"])


def leaves(module):
    return [x for part in module.parts for x in ([part] if isinstance(part, str) else leaves(part))]


def submodules(module):
    inner = [part for part in module.parts if not isinstance(part, str)]
    return [module, *(deeper for part in inner for deeper in submodules(part))]


@given(TWO_TERMINAL)
def test_modules_meet_the_rest_only_at_their_ends(case):
    G, (s, t) = case.graph(), case.terminals
    assume(nx.has_path(G, s, t))
    whole = classic.modules(G, case.terminals)
    ends = {name: {u, v} for name, u, v, _ in case.links}
    on_paths = {G.edges[e]["name"] for path in nx.all_simple_edge_paths(G, s, t) for e in path}
    assert sorted(leaves(whole)) == sorted(on_paths)
    for module in submodules(whole):
        inside = set().union(*map(ends.get, leaves(module)))
        outside = {s, t}.union(*map(ends.get, on_paths - set(leaves(module))))
        assert inside & outside == set(module.ends)
    assert whole.complexity == sum(2 ** len(module.parts) for module in submodules(whole))


def test_a_bridge_in_place_of_a_link_is_found():
    G = nx.Graph(["sa", "sb", "at", "bt", "ax", "ay", "xy", "xb", "yb"])
    whole = classic.modules(G, ["s", "t"])
    assert [(m.kind, len(m.parts)) for m in submodules(whole)] == [("prime", 5), ("prime", 5)]
    assert whole.complexity == 64


def test_a_pivot_of_the_triangular_frame_leaves_a_bridge_on_one_side():
    choice = classic.pivot_choice(FRAME, ["s", "t"])
    assert choice.complexity == 2**7
    assert choice.complexities["a-c"] == (5 * 2**2, 2**2 + 2**5)


def test_a_link_inside_a_module_is_a_poor_pivot():
    choice = classic.pivot_choice(nx.Graph(["sx", "xa", "sb", "ab", "at", "bt"]), ["s", "t"])
    assert choice.complexities["s-x"] == (3 * 2**2, 2**5)
    assert "a-b" in choice.optimal and "s-x" not in choice.optimal


def leaves_a_module(G, terminals):
    return len(submodules(classic.modules(G, terminals))) > 1


@pytest.mark.parametrize(
    "G", [nx.wheel_graph(6), nx.cubical_graph(), nx.octahedral_graph(), nx.dodecahedral_graph()]
)
@pytest.mark.parametrize("place", [0, -1])
def test_the_region_rules_find_just_the_pivots_that_leave_a_module(G, place):
    terminals = list(G.edges)[place]
    G = nx.MultiGraph([(u, v, {"name": f"{u}-{v}"}) for u, v in G.edges if (u, v) != terminals])
    delete, contract = set(), set()
    for u, v, name in G.edges(data="name"):
        rest = nx.restricted_view(G, [], [(u, v, 0)])
        merged = nx.MultiGraph([tuple(u if x == v else x for x in e) for e in rest.edges()])
        delete |= {name} if leaves_a_module(rest, terminals) else set()
        ends = [u if x == v else x for x in terminals]
        contract |= {name} if leaves_a_module(merged, ends) else set()
    regions = classic.pivot_choice(G, terminals).regions
    assert (set(regions.delete), set(regions.contract)) == (delete, contract)


def test_no_region_rules_off_the_plane():
    assert classic.pivot_choice(nx.dodecahedral_graph(), [0, 15]).regions is None


@given(cases(8, risks=False) | dense_cases(most=8), st.data())
def test_bounds_from_any_pivot(case, data):
    assume(case.chances)
    pivot = data.draw(st.sampled_from(sorted(case.chances)))
    bounds = solved(classic.pivot_bounds, case, pivot=pivot)
    assert (bounds.low, bounds.high) == tuple(case.reliability(**{pivot: p}) for p in (0, 1))


def test_bounds_take_an_optimal_pivot_by_default():
    bounds = classic.pivot_bounds(FRAME, ["s", "t"], p=0.9)
    assert bounds.pivot in classic.pivot_choice(FRAME, ["s", "t"]).optimal
    with pytest.raises(InputError, match="pivot="):
        classic.pivot_bounds(FRAME, p=0.9)


@given(TWO_TERMINAL)
def test_flow_and_distance_agree_with_cuts_and_paths(case):
    G, (s, t) = case.graph(Fraction), case.terminals
    others = [node for node in G if node not in (s, t)]
    sides = ({s, *more} for n in range(len(G)) for more in itertools.combinations(others, n))
    least_cut = min(
        sum(p for u, v, p in G.edges(data="p") if (u in side) != (v in side)) for side in sides
    )
    assert classic.pivotal_flow(G, [s, t], capacity="p").value == least_cut
    shortest = nx.single_source_dijkstra_path_length(G, s, weight="p").get(t, math.inf)
    assert classic.pivotal_distance(G, [s, t], length="p").value == shortest


def test_a_link_without_a_capacity_is_named():
    with pytest.raises(InputError, match='Link "sa" has no capacity'):
        classic.pivotal_flow(bridge(), ["s", "t"])
