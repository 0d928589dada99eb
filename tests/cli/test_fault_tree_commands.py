"""The commands on Open-PSA files."""

import math

import pytest

STATION = ("data/pump_station.xml", "--time", "8760")


@pytest.fixture
def model(tmp_path):
    """Two top gates in one file, and their events in another."""
    events = '<basic-event name="a"/><basic-event name="b"/>'
    gates = "".join(
        f'<define-gate name="{name}"><{kind}>{events}</{kind}></define-gate>'
        for name, kind in {"Both": "and", "Either": "or"}.items()
    )
    data = "".join(
        f'<define-basic-event name="{name}"><label>Pump {name}</label><exponential>'
        f'<float value="{rate}"/><system-mission-time/></exponential></define-basic-event>'
        for name, rate in {"a": 0.01, "b": 0.03}.items()
    )
    tree, values = tmp_path / "tree.xml", tmp_path / "data.xml"
    tree.write_text(f'<opsa-mef><define-fault-tree name="T">{gates}</define-fault-tree></opsa-mef>')
    values.write_text(f"<opsa-mef><model-data>{data}</model-data></opsa-mef>")
    return tree, values


def test_several_files_and_the_top_gate(run, answer, model):
    assert "Choose one (--gate)" in run("reliability", *model, "--time", "10")[2]
    either = (*model, "--gate", "Either")
    found = answer("reliability", *either, "--time", "10")
    assert found["reliability"] == pytest.approx(math.exp(-0.4))
    assert answer("reliability", *model, "--gate", "Both", "--q", "0.5")["unreliability"] == 0.25
    assert answer("life", *either)["mttf"] == pytest.approx(25)
    mean = answer("life", *either, "--time", "25", "--mean")["mean_unavailability"]
    assert mean == pytest.approx(1 / math.e)
    assert answer("importance", *either, "--time", "10")["components"][0]["label"] == "Pump b"
    assert answer("cuts", *either, "--time", "10")["total"] == 2
    assert answer("info", *either)["components"] == 2
    found = answer("bounds", *either, "--time", "10")
    assert found["reliability_low"] <= math.exp(-0.4) <= found["reliability_high"]


def test_what_needs_a_network_says_so(run):
    assert "is a fault tree, and this needs a network" in run("supply", *STATION)[2]
    assert "no sources" in run("reliability", *STATION, "--source", "Grid")[2]
    assert "no measure" in run("reliability", *STATION, "--measure", "pairs")[2]


@pytest.mark.parametrize("ending", ["xml", "bddrel"])
def test_a_written_question_gives_the_same_number(run, answer, tmp_path, ending):
    command, file = "convert" if ending == "xml" else "save", tmp_path / f"written.{ending}"
    assert run(command, "data/bridge.csv", "s", "t", "-o", file)[0] == 0
    assert answer("reliability", file)["reliability"] == pytest.approx(0.97848)
    assert run(command, STATION[0], "-o", file)[0] == 0
    found = [answer("reliability", each, *STATION[1:]) for each in (file, STATION[0])]
    assert found[0]["unreliability"] == pytest.approx(found[1]["unreliability"], rel=1e-9)


def test_uncertainty(run, answer, tmp_path):
    (file := tmp_path / "one.xml").write_text(
        '<opsa-mef><define-fault-tree name="T"><define-gate name="G"><basic-event name="a"/>'
        '</define-gate><define-basic-event name="a"><uniform-deviate><float value="0.1"/>'
        '<float value="0.3"/></uniform-deviate></define-basic-event></define-fault-tree></opsa-mef>'
    )
    asked = ("uncertainty", file, "--seed", "1", "--samples", "4000")
    found = answer(*asked, "--plot", tmp_path / "u.png")
    figures = [found[key] for key in ("point", "percentile_5", "percentile_95")]
    assert figures == pytest.approx([0.2, 0.11, 0.29], abs=0.004)
    assert found == answer(*asked)
    assert (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")
    assert "No input is uncertain" in run("uncertainty", "data/bridge.csv")[2]
