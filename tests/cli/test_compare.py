import json

import pytest

from bddrel.classic.comparison import METHODS


@pytest.fixture
def bridge(tmp_path):
    file = tmp_path / "bridge.csv"
    file.write_text("source,target,p\ns,a,0.9\ns,b,0.9\na,b,0.9\na,t,0.9\nb,t,0.9\n")
    return file


def test_every_method_gives_the_value_of_the_bridge(run, bridge):
    code, out, _ = run("compare", bridge, "s", "t", "--json")
    answer = json.loads(out)
    assert code == 0
    assert answer["largest_difference"] < 1e-15
    assert [row["method"] for row in answer["methods"]] == list(METHODS)
    for row in answer["methods"]:
        assert row["reliability"] == pytest.approx(0.97848)
        assert row["work"] > 0 and row["note"] is None


def test_a_method_that_does_not_apply_says_why(run, bridge):
    code, out, _ = run("compare", bridge, "s", "t", "--node-p", "0.9")
    assert code == 0
    assert "0.760078728" in out
    line = next(line for line in out.splitlines() if line.startswith("staged"))
    assert line.endswith("takes only nodes that never fail")


def test_chosen_methods_as_csv(run, bridge):
    _, out, _ = run("compare", bridge, "--method", "disjoint_products", "--csv")
    assert [line.split(",")[0] for line in out.splitlines()] == ["method", "abraham", "heidtmann"]


def test_help_names_every_method(run):
    _, out, _ = run("compare", "--help")
    assert all(name in out for name in METHODS)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--method", "factor"], 2, 'Did you mean "factoring"'),
        (["--method", "staged"], 2, "staged takes two terminals"),
        (["s", "x"], 2, 'No node "x"'),
        (["--time-limit", "0"], 2, "above 0"),
        (["--time-limit", "1e-9"], 3, "No classic method answers"),
    ],
)
def test_errors(run, bridge, arguments, code, words):
    found, out, error = run("compare", bridge, *arguments)
    assert (found, out) == (code, "")
    assert words in error
