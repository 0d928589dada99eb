import json

import pytest


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("From;To;Up;risk\na;b;90%;duct\nb;a;90%;duct\n")
    (tmp_path / "nodes.csv").write_text("node,p\na,0.5\n")
    (tmp_path / "risks.csv").write_text("risk,q\nduct,0.2\n")


def test_the_flags_reach_the_reader_and_notes_go_to_standard_error(run, files):
    flags = "--column p=Up --undirected --nodes nodes.csv --risks risks.csv --format csv --json"
    code, out, err = run("reliability", "links.csv", *flags.split())
    assert code == 0
    assert json.loads(out)["reliability"] == pytest.approx(0.9 * 0.5 * 0.8)
    assert 'source = "From", target = "To", p = "Up"' in err


def test_a_column_can_be_switched_off(run, files):
    flags = "--directed --column risks= --p 0.5 --json"
    _, out, _ = run("reliability", "links.csv", *flags.split())
    assert json.loads(out)["reliability"] == 0.5


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", "--undirected"),
        ("--column Up", "ROLE=HEADER"),
        ("--column p=Up --column p=To", "two headers"),
        ("--sheet Links", "not an xlsx workbook"),
        ("--decimal x", "decimal mark"),
        ("--encoding none", "cannot be read as none"),
    ],
)
def test_bad_input_is_one_line(run, files, flags, expected):
    code, out, err = run("reliability", "links.csv", *flags.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert expected in err
