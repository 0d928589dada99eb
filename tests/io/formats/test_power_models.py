"""pandapower's JSON and PyPSA's folders."""

import math

import pytest

from bddrel import InputError, read_network, reliability
from tests.io import samples
from tests.io.graphs import by_name, notes


def test_pandapower(read):
    G = read(samples.PANDAPOWER)
    kinds = {"double": "line", "double#2": "line", "trafo 0": "transformer", "switch 1": "switch"}
    assert by_name(G, "kind") == kinds
    assert by_name(G, "capacity")["double"] == pytest.approx(math.sqrt(3) * 20 * 0.1)
    assert dict(G.nodes(data="demand")) == {"a": 0, "b": 0, "c": 0, "d": 5}
    assert G.graph["sources"] == ["a"]
    assert reliability(G) == pytest.approx(0.99 * 0.8)
    assert '"tie", "off", "line 3", "switch 2"' in notes(G)


def test_a_transformer_with_three_windings_fails_as_one(read):
    tables = {
        "bus": ["name", ["a"], ["b"], ["c"]],
        "trafo3w": ["hv_bus mv_bus lv_bus q", [0, 1, 2, 0.1]],
    }
    G = read(samples.pandapower(**tables))
    assert reliability(G) == reliability(G, ["b", "c"]) == pytest.approx(0.9)
    opened = read(
        samples.pandapower(**tables, switch=["bus element et closed", [0, 0, "t3", False]])
    )
    assert list(opened.edges()) == [("b", "c")]


PYPSA = {
    "buses": "name,x,y\na,1,2\nb,3,4\nc,5,6\nd,7,8",
    "lines": "name,bus0,bus1,s_nom,num_parallel,active\nL,a,b,100,2.0,True\nM,a,c,9,1,False",
    "transformers": "name,bus0,bus1,s_nom\nT,b,c,40",
    "links": "name,bus0,bus1,p_nom,p_min_pu\nfeed,c,d,10,0\ncable,a,d,20,-1",
    "loads": "name,bus,p_set\nhouses,d,3\nworks,d,",
    "loads-p_set": ",works\n0,10\n1,20",
    "generators": "name,bus,p_nom\ngas,a,50\nplan,b,0",
}


def test_pypsa(tmp_path):
    with pytest.raises(InputError, match="is a folder, and has no buses"):
        read_network(tmp_path)
    for name, text in PYPSA.items():
        (tmp_path / f"{name}.csv").write_text(text)
    G = read_network(tmp_path)
    assert by_name(G, "capacity") == {"L": 50, "L#2": 50, "T": 40, "feed": 10, "cable": 20}
    assert G.nodes["d"] == {"demand": 18, "pos": (7, 8)}
    assert G.graph["sources"] == ["a"]
    assert reliability(G, ["d", "a"], p=0.9) == pytest.approx(0.9)
    assert reliability(G, ["a", "d"], p=0.9) == pytest.approx(1 - 0.1 * (1 - 0.99 * 0.81))
