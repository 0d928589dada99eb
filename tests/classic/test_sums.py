import itertools
import math
from fractions import Fraction

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from bddrel import classic
from tests.classic.networks import dense_cases, exactly, solved
from tests.oracle import bridge, cases, minimal_sets, subsets

QUESTIONS = cases(8) | dense_cases(most=8)


@given(QUESTIONS)
def test_enumeration_lists_the_working_states(case):
    result = solved(classic.enumerate_states, case)
    assert exactly(result, case)
    assert sum(term.probability for term in result.terms) == result.reliability
    assert all(case.works(set(term.up)) for term in result.terms)
    assert sum(result.counts) == len(result.terms)


@given(QUESTIONS)
def test_inclusion_exclusion_sums_over_the_minimal_paths(case):
    result = solved(classic.inclusion_exclusion, case)
    assert exactly(result, case)
    assert sum(term.coefficient * term.probability for term in result.terms) == result.reliability
    if not case.risks:  # a node that fails only through a risk is a further component
        assert sorted(map(sorted, result.paths)) == sorted(
            map(sorted, minimal_sets(case.works, case.chances))
        )


@given(cases(8, risks=False) | dense_cases(most=8), st.sampled_from(["abraham", "heidtmann"]))
def test_each_working_state_is_in_exactly_one_disjoint_product(case, method):
    result = solved(classic.disjoint_products, case, method=method)
    assert exactly(result, case)
    terms = list(result.terms)
    for up in subsets(case.chances):
        holding = [t for t in terms if up >= set(t.up) and not any(up >= set(g) for g in t.down)]
        assert len(holding) == case.works(up)
    assert method == "heidtmann" or all(len(group) == 1 for t in terms for group in t.down)


@given(cases(8), st.sampled_from(["abraham", "heidtmann"]))
def test_disjoint_products_with_shared_risks(case, method):
    assert exactly(solved(classic.disjoint_products, case, method=method), case)


def test_heidtmann_needs_fewer_terms_than_abraham():
    G = nx.grid_2d_graph(3, 4)
    few, many = (
        classic.disjoint_products(G, [(0, 0), (2, 3)], p=0.9, method=method)
        for method in ("heidtmann", "abraham")
    )
    assert few.reliability == many.reliability
    assert len(few.paths) == 38 < few.work < many.work


def test_the_bridge_has_the_known_counts_of_working_states():
    assert classic.enumerate_states(bridge(), ["s", "t"]).counts == (0, 0, 2, 8, 5, 1)


@given(case=QUESTIONS)
def test_the_iteration_reaches_the_reliability(dd_backend, case):
    result = solved(classic.algebraic_iteration, case)
    assert exactly(result, case)
    assert all(a <= b for a, b in itertools.pairwise(result.within))


def test_each_round_allows_one_more_link(dd_backend):
    p = Fraction(9, 10)
    within = classic.algebraic_iteration(nx.cycle_graph(5), [0, 2], p=p).within
    assert within[:4] == (0, 0, p**2, p**2 + p**3 - p**5)


@given(cases(7, risks=False) | dense_cases(most=7))
def test_esary_proschan_multiplies_over_the_minimal_sets(case):
    bounds, p = solved(classic.esary_proschan, case), case.chances
    paths = minimal_sets(case.works, p)
    cuts = minimal_sets(lambda down: not case.works(set(p) - down), p)
    assert bounds.low == math.prod(1 - math.prod(1 - p[x] for x in cut) for cut in cuts)
    assert bounds.high == 1 - math.prod(1 - math.prod(p[x] for x in path) for path in paths)
    assert bounds.low <= case.reliability() <= bounds.high


def test_a_ladder_has_its_known_numbers_of_paths_and_cuts():
    bounds = classic.esary_proschan(nx.grid_2d_graph(7, 2), [(0, 0), (6, 1)], p=0.9)
    assert (bounds.paths, bounds.cuts) == (2**6, 7**2)


@given(cases(7))
def test_each_round_of_the_iteration_is_one_more_link(case):
    terminals = case.terminals or [n for n in case.nodes if n not in (case.sources or ())]

    def is_within(links, up):
        nodes, arcs = case.surviving(up)
        seen = nodes.intersection(case.sources or terminals[:1])
        for _ in range(links):
            seen |= {v for _, u, v in arcs if u in seen}
        return seen.issuperset(terminals)

    within = classic.algebraic_iteration(case.graph(Fraction), **case.question).within
    for links, value in enumerate(within):
        assert value == case.reliability(lambda up, links=links: is_within(links, up))
