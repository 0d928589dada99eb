"""Saved systems open whole, and anything else gets a clear error."""

import dataclasses
import io
import json
import subprocess
import sys
import zipfile
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bddrel
from bddrel import ColdStandby, Exponential, Lifetime, System, Weibull
from tests.oracle import bridge, cases, grid

VERSION_1 = Path(__file__).with_name("version1.bddrel")
VERSION_2 = Path(__file__).with_name("version2.bddrel")


def every_kind_of_model():
    """What `VERSION_1` holds."""
    G = nx.relabel_nodes(bridge(), {"a": (1, "a"), "b": 7})
    G.graph["risks"] = {"duct": {"q": Fraction(1, 1000), "members": ["sa", "sb"]}}
    site = bddrel.parallel({"x": Exponential(0.01, mttr=2), "y": 0.9})
    models = {
        "sa": Exponential.from_counts(3, 1000, mttr=5),
        "sb": Weibull(2, 300, mttr=4),
        "ab": ColdStandby(0.02, 3, mttr=1),
        "at": Lifetime(stats.lognorm(0.5, scale=200), mttr=9),
    }
    return System.from_graph(G, ["s", "t"], p=models, node_p={(1, "a"): site, 7: site})


def test_a_file_of_version_1_opens_whole():
    loaded, fresh = System.load(VERSION_1), every_kind_of_model()
    assert (loaded.components, loaded._compiled.network_map) == (
        fresh.components,
        dataclasses.replace(fresh._compiled.network_map, risks=()),  # which version 1 lacks
    )
    assert loaded._compiled.components.models[0] == fresh._compiled.components.models[0]
    assert loaded.availability() == pytest.approx(fresh.availability(), rel=1e-14)
    changed = {"t": 100, "p": {(7, "t"): 0.5}, "node_p": {(1, "a"): 0.25}}
    assert loaded.reliability(**changed) == pytest.approx(fresh.reliability(**changed), rel=1e-14)


@given(cases())
def test_round_trip(tmp_path, case):
    system = System.from_graph(case.graph(Fraction), **case.question)
    system.save(tmp_path / "system")
    loaded = System.load(tmp_path / "system")
    assert (loaded._compiled.structure.diagram, loaded.width) == (
        system._compiled.structure.diagram,
        system.width,
    )
    assert loaded.reliability() == case.reliability()


def test_it_opens_in_a_fresh_process(tmp_path):
    System.from_cuts([["a", "b"], ["c"]], p=0.5).save(tmp_path / "s")
    code = "import bddrel; print(bddrel.System.load('s').reliability())"
    assert float(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)) == 0.375


@given(st.data())
def test_damage_is_noticed(tmp_path, data):
    content = bytearray(VERSION_1.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    (tmp_path / "cut").write_bytes(content[:place])
    with pytest.raises(bddrel.InputError, match=r"damaged|empty|not a saved"):
        System.load(tmp_path / "cut")
    content[place] ^= data.draw(st.integers(1, 255))
    (tmp_path / "changed").write_bytes(content)
    try:
        value = System.load(tmp_path / "changed").availability()
    except bddrel.BddrelError:
        return
    assert value == System.load(VERSION_1).availability()  # the byte was one that zip ignores


def rewritten(path, edit, source=VERSION_1):
    content = io.BytesIO()
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(name, old.read(name)))
    path.write_bytes(content.getvalue())
    return path


def test_a_newer_version_is_named(tmp_path):
    def newer(name, data):
        return json.dumps({"version": 3}) if name.endswith("json") else data

    with pytest.raises(bddrel.InputError, match=r"version 3.*Upgrade"):
        System.load(rewritten(tmp_path / "s", newer))


def test_children_outside_the_diagram_are_refused(tmp_path):
    def stray(name, data):
        return data if name.endswith("json") else data[:-2] + b"\x7f\x7f"

    with pytest.raises(bddrel.InputError, match="damaged"):
        System.load(rewritten(tmp_path / "s", stray))


def share_on_a_tree():
    """What `VERSION_2` holds."""
    G = grid(5, 5)
    G.graph["risks"] = {"duct": {"q": 0.001, "members": ["0-1", "0-5"]}}
    site = System.from_graph(bridge(0.99), method="tree")
    values = {"p": Exponential(mtbf=4000, mttr=8), "node_p": {12: site}}
    return System.from_supply(G, sources=[0, 24], weight={7: 2.5, 12: 40}, rel_error=1e-4, **values)


def test_a_file_of_version_2_opens_whole():
    loaded, fresh = System.load(VERSION_2), share_on_a_tree()
    assert (loaded.components, loaded._compiled.network_map) == (
        fresh.components,
        fresh._compiled.network_map,
    )
    assert not loaded.exact
    assert loaded.unavailability() == pytest.approx(fresh.unavailability(), rel=2e-4)
    assert loaded.unreliability(t=500) == pytest.approx(fresh.unreliability(t=500), rel=2e-4)


@given(cases())
def test_round_trip_of_a_tree(tmp_path, case):
    System.from_graph(case.graph(Fraction), **case.question, method="tree").save(tmp_path / "s")
    assert System.load(tmp_path / "s").reliability() == case.reliability()


@pytest.mark.parametrize("source", [VERSION_1, VERSION_2], ids=["diagram", "tree"])
@pytest.mark.parametrize(
    "edit",
    [
        lambda document: document["modules"].clear(),
        lambda document: document["modules"][-1]["names"].pop(),
        lambda document: document["modules"][-1].get("tree", {})["marked"].append(99),
    ],
)
def test_a_document_that_does_not_fit_is_refused(tmp_path, source, edit):
    def edited(name, data):
        if not name.endswith("json"):
            return data
        document = json.loads(data)
        try:
            edit(document)
        except KeyError:
            del document["modules"]
        return json.dumps(document)

    with pytest.raises(bddrel.InputError, match="damaged"):
        System.load(rewritten(tmp_path / "s", edited, source))
