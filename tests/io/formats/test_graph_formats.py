"""GEXF, Pajek, DIMACS, Matrix Market and TNTP."""

import io

import networkx as nx
import pytest
import scipy.io

from bddrel import reliability
from tests.io import samples
from tests.io.graphs import by_name


def matrix_market(G):
    scipy.io.mmwrite(file := io.BytesIO(), nx.to_scipy_sparse_array(G))
    return file.getvalue()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "text_of",
    [
        lambda G: "\n".join(nx.generate_gexf(G)),
        lambda G: "\n".join(nx.generate_pajek(G)),
        matrix_market,
    ],
    ids=["gexf", "pajek", "mtx"],
)
def test_what_libraries_write(read, text_of, directed):
    G = nx.relabel_nodes(nx.gnm_random_graph(7, 14, 1, directed), lambda node: str(node + 1))
    back = read(text_of(G))
    assert back.number_of_edges() == 14
    assert reliability(back, ["1", "7"], p=0.7) == pytest.approx(reliability(G, ["1", "7"], p=0.7))


def test_gexf_defaults_and_mixed_directions(read):
    G = read(samples.GEXF)
    assert by_name(G, "p") == {"a-b": 0.5, "b->c": 0.9}
    assert G.nodes["a"]["pos"] == (1, 2)


def test_pajek_sections(read):
    G = read(samples.PAJEK)
    assert by_name(G, "weight") == {"New York->b": 0.5, "b-3": None, "b-4": None}
    assert G.nodes["New York"] == {"pos": (0.1, 0.2)}
    assert list(by_name(read("*Vertices 3 1\n*Matrix\n0 1"), "p")) == ["1-3"]


def test_dimacs(read):
    G = read(samples.DIMACS)
    assert by_name(G, "capacity") == {"1->2": 5, "2->3": 7}
    assert G.graph["sources"] == ["1"]
    twice = read("p edge 4 4\ne 1 2\ne 2 3\ne 2 1\ne 3 2")
    assert (len(twice), list(by_name(twice, "p"))) == (4, ["1-2", "2-3"])
    roads = read("p sp 2 2\na 1 2 803\na 2 1 803", directed=False)
    assert by_name(roads, "length") == {"1-2": 803}


def test_matrix_market_values_are_probabilities_only_on_request(read):
    assert by_name(read(samples.MATRIX_MARKET), "value") == {"1-2": 0.9, "2-3": 0.8}
    G = read(samples.MATRIX_MARKET, columns={"p": "value"})
    assert (len(G), by_name(G, "p")) == (4, {"1-2": 0.9, "2-3": 0.8})


def test_tntp_with_its_file_of_nodes(read, saved):
    G = read(samples.TNTP, nodes=saved("Node \tX \tY \t;\n1 \t0.5 \t \t2 \t \t; \n", "nodes"))
    assert by_name(G, "capacity") == {"2->1": 100, "2->3": 50, "1->3": 100}
    assert G.nodes["1"] == {"pos": (0.5, 2)}


def test_no_route_passes_through_a_tntp_zone(read, refusal):
    zoned = samples.TNTP.replace("NODE> 1", "NODE> 2")
    assert "--split" in refusal(zoned)
    assert reliability(read(zoned, split=True), ["2", "3"], p=0.9) == pytest.approx(0.9)
    assert reliability(read(zoned, split=False), ["2", "3"], p=0.9) == pytest.approx(0.981)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (samples.GEXF.replace('weight="3"', 'start="2001"'), "changes over time"),
        (samples.PAJEK.replace("2 3 4", "2 5"), 'line 9: the link\'s end "5"'),
        (samples.DIMACS.rpartition("\n")[0], "announces 2 links, but lists 1"),
        (samples.TNTP.rpartition("\n")[0], "announces 3 links, but lists 2"),
        (samples.MATRIX_MARKET.rpartition("\n")[0], "no sound Matrix Market"),
        (samples.MATRIX_MARKET.replace("4 4", "4 5"), "square"),
        ("a: b 0.9\nb: c 0.8", 'line 1: "0.9" looks like a value'),
    ],
)
def test_broken_files(refusal, content, expected):
    assert expected in refusal(content)
