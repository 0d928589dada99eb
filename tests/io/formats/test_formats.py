import json
import math
import sys

import networkx as nx
import pytest

from bddrel import InputError, read_network, reliability
from tests.io import samples
from tests.io.graphs import by_name, notes


def test_gml_nodes_go_by_label_made_unique(read):
    G = read(samples.GML)
    assert list(G) == ["St Kitts & Nevis", "None", "None#2", "3", "Köln [a]"]
    assert nx.get_node_attributes(G, "pos") == {"St Kitts & Nevis": (-62.7, 17.3), "None#2": (1, 2)}
    assert G.nodes["None"] == {"file_model": "MX480"}
    assert reliability(G) == pytest.approx(0.98)
    assert list(read(samples.GML, columns={"node": "id"})) == list("01234")


def test_active_power_is_not_taken_for_a_probability(read, refusal):
    content = samples.GML.replace('model "MX480"', "P 250")
    assert 'line 4: column "P" is "250"' in refusal(content)
    assert read(content, columns={"node_p": None}).nodes["None"] == {"file_P": 250}


def test_graphml_defaults_groups_and_mixed_directions(read):
    G = read(samples.GRAPHML.encode("latin-1"))
    assert list(G) == ["Köln", "007", "n2"]
    assert G.nodes["007"]["pos"] == (1, 2)
    assert by_name(G, "p") == {"Köln-007": 0.5, "007->n2": 0.9}
    assert reliability(G, ["n2", "Köln"]) == 0
    assert reliability(G, ["007", "Köln"]) == 0.5


def test_json_with_repeated_names_and_risks(read):
    G = read(samples.JSON)
    assert list(by_name(G, "p")) == ["L", "L#2"]
    assert G.nodes["a"] == {"pos": (1, 2)}
    assert reliability(G) == pytest.approx(0.45)


def test_json_as_d3_writes_it(read):
    G = read('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}')
    assert list(by_name(G, "p")) == ["b-a"]
    assert by_name(read('[{"from": "a", "to": "b", "q": 0.1}]'), "q") == {"a-b": 0.1}


@pytest.mark.parametrize(
    "text_of",
    [
        lambda G: "\n".join(nx.generate_gml(G)),
        lambda G: "\n".join(nx.generate_graphml(G)),
        lambda G: json.dumps(nx.node_link_data(G)),
    ],
    ids=["gml", "graphml", "json"],
)
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.DiGraph])
def test_what_networkx_writes(read, text_of, kind):
    G = kind([('"é"', "b", {"p": 0.9}), ("b", '"é"', {"q": 1e-20}), ("b", "c", {"p": 0.5})])
    back = read(text_of(G))
    assert list(back) == list(G)
    assert reliability(back) == reliability(G)


@pytest.mark.parametrize("content", [samples.SNDLIB, samples.SNDLIB_XML], ids=["native", "xml"])
def test_sndlib_demands_are_no_links(read, content):
    G = read(content)
    assert by_name(G, "capacity") == {"L1": 40, "L2": None}
    assert dict(G.nodes(data="pos")) == {"A": (18.6, 54.2), "B": None}


def test_epanet(read):
    G = read(samples.EPANET)
    assert by_name(G, "status") == {"1": "closed", "2": "open", "P": "closed", "V": "open"}
    assert G.graph["sources"] == ["Lake", "T"]
    assert G.nodes["1"]["pos"] == (3.5, 4)
    assert not G.is_directed()
    mixed = read(samples.EPANET, directed=True)
    assert by_name(mixed, "two_way") == {"1": True, "2": None, "P": None, "V": True}


def test_matpower(read):
    G = read(samples.MATPOWER)
    assert list(G) == ["1", "2", "30"]
    assert by_name(G, "capacity") == {"1-2": 250, "2-30": math.inf}
    assert G.graph["sources"] == ["1"]
    assert 'out of service were left out: "1-30", "2-4"' in notes(G)
    assert "no code is run" not in notes(G)
    assert "no code is run" in notes(read(samples.MATPOWER + "\nmpc.branch(1, BR_STATUS) = 0;"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (samples.GML[:-1], "ends inside the block of line 2"),
        (samples.GML.replace("target 4", "target 5"), 'line 10: the link\'s end "5"'),
        (samples.GML.replace("id 4", "id 3"), 'line 7: the node id "3" is in line 6 too'),
        (samples.GRAPHML[:-4], "not well-formed"),
        (samples.GRAPHML.replace('<node id="n2"/>', "<hyperedge/>"), "line 13"),
        (samples.JSON[:-1], "line 4: this is not JSON"),
        ('{"cells": []}', "not node-link JSON"),
        (samples.SNDLIB.partition("  L2")[0], "closes LINKS"),
        (samples.EPANET.replace("2 1 T", "2 1 X"), 'line 13: the link\'s end "X"'),
        (samples.MATPOWER.replace("1 2 0.01", "1 n 0.01"), "line 14: column 2 of branch"),
    ],
)
def test_broken_files(refusal, content, expected):
    assert expected in refusal(content)


def test_topohub():
    pytest.importorskip("topohub")
    G = read_network("topohub:germany50")
    assert (len(G), G.number_of_edges()) == (50, 88)
    assert by_name(G, "length")["Aachen-Koeln"] == 61.63
    with pytest.raises(InputError, match='Did you mean "sndlib/polska"'):
        read_network("topohub:sndlib/polsk")


def test_a_missing_package_is_named(monkeypatch, refusal):
    monkeypatch.setitem(sys.modules, "topohub", None)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install openpyxl" in refusal(b"PK\x03\x04")
    with pytest.raises(InputError, match="pip install topohub"):
        read_network("topohub:polska")
