"""EPANET and MATPOWER files, against their manuals."""

import itertools
import math

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bddrel import System, flow_distribution, read_network, reliability, write_network
from tests.io.graphs import by_name, notes

TOWN = """[JUNCTIONS]
up 100 5
down 10 7
well 20 -3
[RESERVOIRS]
lake 200
[PIPES]
1 lake up 100 300 100
2 well down 100 300 100
10 up well 100 300 100 CV
[VALVES]
V up down 300 PRV 30 0
[COORDINATES]
up 0 0
lake 9 9
[VERTICES]
1 9 5
1 0 5
[OPTIONS]
Units LPS
"""

CASE = """mpc.bus = [
1 3 0; 2 1 1500; 3 2 -20];
mpc.gen = [1 0 0 0 0 1 100 1 0 0; 3 0 0 0 0 1 100 1 20 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 2 3 0 0.1 0 30 0 0 0.98 0 1];
"""


def test_demands_replace_the_junctions_own_and_add_up(read):
    G = read(TOWN + "[DEMANDS]\nup 0.1 day\nup 0.2 night\nlake 4")
    assert dict(G.nodes(data="demand")) == {"up": 0.3, "down": 7, "well": 0, "lake": 0}
    assert G.graph["demand_unit"] == "LPS" and "in LPS" in notes(G)


def test_a_negative_demand_is_an_inflow(read):
    G = read(TOWN)
    assert G.graph["sources"] == ["well", "lake"]
    assert G.nodes["well"]["inflow"] == 3


@pytest.mark.parametrize(
    ("valve", "status", "back"),
    [("PRV", "", 0), ("psv", "", 0), ("TCV", "", 0.9), ("PRV", "V Open", 0.9), ("PRV", "V 20", 0)],
)
def test_pressure_valves_are_one_way_unless_fixed_open(read, valve, status, back):
    G = read(f"{TOWN.replace('PRV', valve)}[STATUS]\n{status}", directed=True)
    assert reliability(G, ["down", "up"], p=0.9) == pytest.approx(back)


@pytest.mark.parametrize(("line", "closed"), [("1 10", {"1", "2"}), ("2 3", {"2"}), ("A Z", {"V"})])
def test_status_takes_ranges_but_never_closes_a_check_valve(read, line, closed):
    statuses = by_name(read(f"{TOWN}[STATUS]\n{line} Closed"), "status")
    assert {name for name, status in statuses.items() if status == "closed"} == closed


@pytest.mark.parametrize("ending", ["csv", "graphml", "json"])
@pytest.mark.parametrize("directed", [None, True])
def test_routes_run_as_the_ends_are_listed_and_are_written(read, tmp_path, ending, directed):
    G = read(TOWN, directed=directed)
    write_network(G, file := tmp_path / f"town.{ending}")
    for graph in (G, read_network(file)):
        assert by_name(graph, "kind") == {"1": "pipe", "2": "pipe", "10": "pipe", "V": "valve"}
        [(u, route)] = [(u, route) for u, _, route in graph.edges(data="route") if route]
        from_lake = [(9, 9), (9, 5), (0, 5), (0, 0)]
        assert route == (from_lake if u == "lake" else from_lake[::-1])


def test_a_reference_bus_is_a_source_and_rate_0_is_no_limit(read):
    G = read(CASE)
    assert G.graph["sources"] == ["1", "3"]
    assert by_name(G, "kind") == {"1-2": "line", "2-3": "transformer"}
    system = System.from_capacity(G, ["1", "3"], demand=30, p=0.9)
    assert system.reliability() == pytest.approx(0.81)


@pytest.mark.parametrize(
    ("code", "load"),
    [
        ("", 1500),
        ("mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", 1.5),
        ("pf = 0.8;\nmpc.bus(:, PD) = mpc.bus(:, PD) * pf;", 1200),
        ("mpc.bus(2, PD) = 7;", None),
    ],
)
def test_loads_follow_the_files_conversion_or_are_left_out(read, code, load):
    assert read(CASE + code).nodes["2"].get("demand") == load


@pytest.mark.parametrize("ending", ["csv", "graphml", "json"])
def test_an_unlimited_capacity_is_written(read, tmp_path, ending):
    write_network(read(CASE), file := tmp_path / f"case.{ending}")
    assert by_name(read_network(file), "capacity") == {"1-2": math.inf, "2-3": 30}


@given(st.lists(st.sampled_from([0, 1, 2.5, math.inf]), min_size=5, max_size=5))
def test_unlimited_capacities_against_enumeration(capacities):
    links = [
        (*e, {"capacity": c})
        for e, c in zip(["sa", "sb", "ab", "at", "bt"], capacities, strict=True)
    ]
    expected = {}
    for up in itertools.product([False, True], repeat=5):
        H = nx.Graph(itertools.compress(links, up))
        H.add_nodes_from("st")
        try:
            flow = nx.maximum_flow_value(H, "s", "t")
        except nx.NetworkXUnbounded:
            flow = math.inf
        expected[flow] = expected.get(flow, 0) + 1 / 32
    G = nx.Graph(links)
    found = flow_distribution(G, ["s", "t"], p=0.5)["probability"].to_dict()
    assert found == pytest.approx(expected)
    enough = sum(chance for flow, chance in expected.items() if flow >= 3)
    assert System.from_capacity(G, ["s", "t"], demand=3, p=0.5).reliability() == pytest.approx(
        enough
    )
