"""The samples that the package carries, and what it says about itself."""

import json
import re
from pathlib import Path

import networkx as nx
import pytest

import bddrel
from bddrel import samples

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "links", "nodes"),
    [
        ("sample:bridge", "bridge.csv", None),
        ("Sample:Bridge.csv", "bridge.csv", None),
        ("sample:germany50", "germany50.csv", "germany50_nodes.csv"),
        ("sample:germany50_mtbf", "germany50_mtbf.csv", "germany50_nodes.csv"),
        ("sample:water", "water_pipes.csv", "water_nodes.csv"),
    ],
)
def test_a_sample_is_its_file_with_its_nodes(name, links, nodes):
    by_name = bddrel.read_network(name)
    by_path = bddrel.read_network(ROOT / "data" / links, nodes=nodes and ROOT / "data" / nodes)
    del by_name.graph["notes"], by_path.graph["notes"]
    assert nx.utils.graphs_equal(by_name, by_path)


def test_a_table_of_nodes_replaces_the_samples_own():
    Path("nodes.csv").write_text("node,p\nBerlin,0.5\n")
    G = bddrel.read_network("sample:germany50", nodes="nodes.csv")
    assert G.nodes["Berlin"] == {"p": 0.5}


def test_a_misspelt_sample_gets_a_hint(run):
    hint = 'No sample "germany5". Did you mean "germany50"?'
    with pytest.raises(bddrel.InputError, match=re.escape(hint)):
        bddrel.read_network("sample:germany5")
    code, _, err = run("reliability", "sample:germany5")
    assert (code, hint in err) == (2, True)


def test_a_name_reaches_no_file_but_the_samples():
    with pytest.raises(bddrel.InputError, match="No sample"):
        samples.located("sample:../pyproject.toml")


def test_a_file_of_that_name_comes_first():
    Path("sample:bridge").write_text("source,target,p\nx,y,0.5\n")
    assert list(bddrel.read_network("sample:bridge")) == ["x", "y"]


def test_commands_open_networks_trees_and_side_tables_by_name(run):
    def answer(command):
        code, out, err = run(*command.split(), "--json")
        assert code == 0, err
        return json.loads(out)

    assert answer("reliability sample:bridge s t")["reliability"] == pytest.approx(0.97848)
    assert answer("cuts sample:pump_station --time 8760")["total"] == 7
    valves = "outages sample:water --valves sample:water_valves --availability --size 1 --top 1"
    assert answer(valves)["outages"][0]["components"][0].startswith("S")


def test_the_citation_has_this_version():
    assert f"\nversion: {bddrel.__version__}\n" in (ROOT / "CITATION.cff").read_text()
