"""Random questions that are denser than the oracle's, so that the reductions do not finish them."""

import itertools
from fractions import Fraction

from hypothesis import strategies as st

from tests.oracle import CHANCES, Case

UNCERTAIN = st.sampled_from([Fraction(n, 20) for n in (18, 10, 13, 19, 16, 3, 7)])
MOSTLY_UNCERTAIN = st.one_of(*[UNCERTAIN.map(Fraction) for _ in range(5)], CHANCES)


def case_of(draw, ends, terminals, failing=(), one_way=(), chances=MOSTLY_UNCERTAIN):
    nodes = sorted({node for pair in ends for node in pair} | set(terminals or ()))
    links = [(f"e{i}", u, v, i in one_way) for i, (u, v) in enumerate(ends)]
    names = [link[0] for link in links] + list(failing)
    return Case(nodes, links, {name: draw(chances) for name in names}, terminals)


@st.composite
def dense_cases(draw, *, directed=None, failing_nodes=True, terminals=None, most=10):
    nodes = [f"n{i}" for i in range(draw(st.integers(4, 6)))]
    directed = draw(st.booleans()) if directed is None else directed
    failing = draw(st.lists(st.sampled_from(nodes), unique=True, max_size=2 * failing_nodes))
    tree = [(draw(st.sampled_from(nodes[:i])), nodes[i]) for i in range(1, len(nodes))]
    pairs = itertools.permutations(nodes, 2) if directed else itertools.combinations(nodes, 2)
    others = draw(st.permutations([pair for pair in pairs if pair not in tree]))
    ends = (tree + others)[: most - len(failing)]
    count = terminals or draw(st.integers(2, len(nodes)))
    chosen = [nodes[0], *draw(st.permutations(nodes[:0:-1]))[: count - 1]]
    one_way = [i for i in range(len(ends)) if directed and draw(st.integers(0, 4)) < 4]
    return case_of(draw, ends, chosen, failing, one_way)


def exactly(result, case):
    """Whether the result holds the Fractions that enumeration gives."""
    expected = case.reliability()
    pair = result.reliability, result.unreliability
    return pair == (expected, 1 - expected) and {type(value) for value in pair} == {Fraction}


def solved(method, case, /, **options):
    return method(case.graph(Fraction), **case.question, **options)
