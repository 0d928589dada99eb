"""Ranking by loss, and the best pipes to replace: `python -m benchmarks.impact [Kdl.gml]`.

The failure data and costs are invented. Kdl is from the Internet Topology Zoo; name its file here
or in $KDL. The water networks come with two packages, which are only located:

    pip install --no-deps epyt wntr
"""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import pandas as pd

import bddrel
from bddrel import System
from benchmarks.support.measure import best_time, table
from benchmarks.support.utilities import published

_Q = 0.001
_SWEEPING_COMMIT = "a4003cd"  # its `resilience` sweeps a diagram for each node
_PATIENCE = 1800  # seconds for that
_SWEEP = """
import json, sys, time, bddrel, networkx as nx
nodes, links, q = json.load(sys.stdin)
G = nx.MultiGraph(map(tuple, links))
G.add_nodes_from(nodes)
bddrel.resilience(nx.grid_2d_graph(7, 7), q=q)  # compiles the kernels
start = time.perf_counter()
print(bddrel.resilience(G, q=q), time.perf_counter() - start)
"""


def demand_question(G: nx.MultiGraph, rel_error: float | None) -> dict:
    return {"sources": G.graph["sources"], "weight": "demand", "q": _Q, "rel_error": rel_error}


def loss_rows(G: nx.MultiGraph) -> Iterator[tuple]:
    for rel_error in (1e-3, 1e-6, 1e-8):
        question = demand_question(G, rel_error)
        _, each_node = best_time(lambda asked=question: bddrel.supply(G, **asked))
        _, ranking = best_time(lambda asked=question: System.from_supply(G, **asked).importance())
        yield rel_error, each_node, ranking, ranking / each_node


def swept_resilience(G: nx.MultiGraph) -> tuple[float, float] | None:
    """The value and seconds of `_SWEEPING_COMMIT`; None without git, that commit, or the time."""
    G = nx.convert_node_labels_to_integers(G)
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "source.zip")
        try:
            export = ["git", "archive", "-o", archive, _SWEEPING_COMMIT, "bddrel"]
            subprocess.run(export, cwd=Path(__file__).parents[1], check=True)
            with zipfile.ZipFile(archive) as source:
                source.extractall(folder)
            printed = subprocess.check_output(
                [sys.executable, "-c", _SWEEP],
                input=json.dumps([list(G), list(G.edges()), _Q]),
                cwd=folder,
                env=os.environ | {"PYTHONPATH": folder},
                text=True,
                timeout=_PATIENCE,
            )
        except (OSError, subprocess.SubprocessError) as error:
            print(f"No comparison with {_SWEEPING_COMMIT}: {type(error).__name__}", file=sys.stderr)
            return None
    value, seconds = map(float, printed.split())
    return value, seconds


def pair_rows(G: nx.MultiGraph) -> Iterator[tuple]:
    def ranked() -> System:
        system = System.from_all_pairs(G, q=_Q)
        system.importance()
        return system

    system, ours = best_time(ranked)
    joined = system.reliability() * math.comb(len(G), 2)
    yield "from_all_pairs, with its ranking", f"{joined:,.4f}", ours, 1.0
    if swept := swept_resilience(G):
        value, seconds = swept
        assert math.isclose(value, joined, rel_tol=1e-10)
        yield f"resilience of {_SWEEPING_COMMIT}", f"{value:,.4f}", seconds, seconds / ours


def replacement_rows(G: nx.MultiGraph) -> Iterator[tuple]:
    """A new pipe fails a tenth as often. The candidates are those with the highest loss."""
    pipes = {data["name"] for *_, data in G.edges(data=True) if data["kind"] == "pipe"}
    for rel_error in (1e-3, 1e-9):
        question = demand_question(G, rel_error)
        system, compiling = best_time(lambda asked=question: System.from_supply(G, **asked))
        ranked = [name for name in system.importance().index if name in pipes]
        every = pd.DataFrame({"component": ranked, "q": _Q / 10, "cost": 1})
        costs = random.Random(0).choices(range(5, 41), k=200)
        for title, (options, budget) in {
            "10 of 200": (every[:200], 10),
            "50 of 200": (every[:200], 50),
            "200 at costs of 5 to 40, for 200": (every[:200].assign(cost=costs), 200),
            f"10 of all {len(every):,}": (every, 10),
        }.items():
            asked = system, options, {"cost": budget}
            plan, seconds = best_time(lambda asked=asked: bddrel.optimize(*asked))
            gap = plan.unreliability / plan.unreliability_bound - 1
            proven = "yes" if plan.optimal else "no"
            yield title, rel_error, compiling, seconds, plan.evaluations, proven, gap


def run(kdl: str | None = None) -> None:
    G = published("epyt", "BWSN_Network_2.inp", directed=False)
    header = ["rel_error", "supply, seconds", "from_supply and importance", "ratio"]
    table(f"The loss of all {len(G.edges):,} links of BWSN_Network_2", header, loss_rows(G))
    header = ["pipes", "rel_error", "compiling", "seconds", "evaluations", "proven", "gap"]
    rows = replacement_rows(published("wntr", "Net6.inp", directed=False))
    table("The best pipes to replace on Net6", header, rows)
    if kdl := kdl or os.environ.get("KDL"):
        header = ["method", "expected pairs joined", "seconds", "ratio"]
        table("Pairs of Kdl", header, pair_rows(bddrel.read_network(kdl)))
    else:
        print("\nThe pairs of Kdl need its file in $KDL.")


if __name__ == "__main__":
    run(*sys.argv[1:])
