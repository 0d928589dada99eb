"""The commands that give formulas."""

import json
from pathlib import Path

import pytest

BRIDGE = Path(__file__).parents[2] / "data" / "bridge.csv"


def test_leading_terms(run):
    assert run("polynomial", BRIDGE, "s", "t", "--leading", 3)[1] == "Q = 2*q^2 + 2*q^3 + O(q^4)\n"
    nodes = run("polynomial", BRIDGE, "s", "t", "--leading", 1, "--node-p", 0.9, "--json")[1]
    assert json.loads(nodes)["terms"] == [{"k": 0, "coefficient": 0}, {"k": 1, "coefficient": 2}]
    short = run("polynomial", BRIDGE, "s", "t", "--hops", 2, "--leading", 2)[1]
    assert short == "Q = 4*q^2 + O(q^3)\n"


def test_chosen_symbols(run):
    question = ("polynomial", BRIDGE, "s", "t")
    text = run(*question, "--numbered", "--variable", "q")[1]
    assert text.startswith("R = 1 - q_1*q_2")
    assert "q_1: sa\n" in text
    by_role = run(*question, "--node-p", 0.9, "--by-role", "--fix", "ab=0")[1]
    assert by_role == "R = 2*p_link^2*p_node^3 - p_link^4*p_node^4\n"
    inputs = run(*question, "--form", "auto", "--file-order", "--json")[1]
    assert json.loads(inputs)["symbols"][:2] == ["sa", "sb"]
    assert run(*question, "--document")[1].startswith("\\documentclass")


def test_crossings(run, tmp_path):
    (tmp_path / "link.csv").write_text("from,to\ns,t\n")
    found = json.loads(
        run("crossings", BRIDGE, "s", "t", "--with", tmp_path / "link.csv", "--json")[1]
    )
    assert found["crossings"] == [0.5]
    assert [stretch["better"] for stretch in found["stretches"]] == ["second", "first"]


def test_no_observed_failure_is_a_notice(run, tmp_path):
    (tmp_path / "n.csv").write_text("from,to,failures,hours\na,b,0,1000\n")
    code, _, notices = run("reliability", tmp_path / "n.csv", "--time", 10)
    assert code == 0
    assert "0.00369 an hour" in notices
    assert "UserWarning" not in notices


@pytest.mark.parametrize(
    "flags",
    [
        ["--leading", 2, "--form", "nested"],
        ["--leading", -1],
        ["--counts", "--numbered"],
        ["--form", "working", "--csv"],
        ["--form", "workin"],
        ["--file-order"],
        ["--to", "c", "--document"],
    ],
)
def test_flags_that_do_not_go_together(run, flags):
    assert run("polynomial", BRIDGE, *flags)[:2] == (2, "")


def test_a_share_has_exact_fractions(run, tmp_path):
    (tmp_path / "n.csv").write_text("from,to\ns,a\na,b\n")
    question = ("polynomial", tmp_path / "n.csv", "--measure", "supply", "--source", "s", "--json")
    assert [row["coefficient"] for row in json.loads(run(*question)[1])["terms"]] == [
        0,
        "1/2",
        "1/2",
    ]
    series = json.loads(run(*question, "--leading", 1)[1])
    assert series["terms"][1]["coefficient"] == "3/2"
