from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bddrel
from bddrel import System, k_out_of_n, parallel, series
from tests.oracle import probability

CHANCES = {name: Fraction(i + 1, 7) for i, name in enumerate("abcde")}

trees = st.recursive(
    st.sampled_from(list(CHANCES)),
    lambda parts: st.lists(parts, min_size=1, max_size=4).flatmap(
        lambda own: st.tuples(st.integers(1, len(own)), st.just(own))
    ),
    max_leaves=12,
)


def block(tree):
    return (
        {tree: CHANCES[tree]}
        if isinstance(tree, str)
        else k_out_of_n(tree[0], *map(block, tree[1]))
    )


def works(tree, up):
    return tree in up if isinstance(tree, str) else sum(works(t, up) for t in tree[1]) >= tree[0]


@given(trees)
def test_nested_blocks_with_repeated_components(dd_backend, tree):
    expected = probability(lambda up: works(tree, up), CHANCES)
    assert System.from_blocks(series(block(tree))).reliability() == expected


def test_deep_nesting(dd_backend):
    nested = series("first")
    for i in range(1500):
        nested = (parallel if i % 2 else series)(f"c{i}", nested)
    assert System.from_blocks(nested, p=0.5).reliability() == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: k_out_of_n(3, "a", "b"), "needs 3 of its parts has only 2"),
        (lambda: series(["a", "b"]), "unpack a list"),
        (lambda: System.from_blocks(series({"a": 0.5}, {"a": 0.6})), "two different models"),
    ],
)
def test_bad_blocks(call, message):
    with pytest.raises(bddrel.InputError, match=message):
        call()
