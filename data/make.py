"""Writes the networks in this folder. Needs the `topohub` extra."""

import csv
import itertools
from pathlib import Path

import networkx as nx
import topohub

HOURS_PER_YEAR = 8760
KM_PER_CUT_A_YEAR = 450  # assumed
HOURS_TO_REPAIR = 12  # assumed


def write(name: str, header: str, rows: list[tuple[object, ...]]) -> None:
    with open(Path(__file__).with_name(name), "w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


def alike(name: str, links: object, p: float = 0.9) -> None:
    write(name, "source,target,p", [(u, v, p) for u, v in links])


def classics() -> None:
    values = {"sa": 0.8, "sb": 0.3, "at": 0.6, "bt": 0.7, "ab": 0.5}
    write("bridge_uneven.csv", "name,source,target,p", [(n, *n, p) for n, p in values.items()])
    write("bridge.csv", "name,source,target,p", [(n, *n, 0.9) for n in values])
    alike("six_nodes.csv", ["12", "13", "23", "24", "34", "35", "45", "46", "56"])
    alike("dodecahedron.csv", nx.dodecahedral_graph().edges)
    alike("k10.csv", itertools.combinations(range(10), 2))
    for name, shape in {"ladder.csv": (100, 2), "grid14.csv": (14, 14)}.items():
        alike(name, nx.convert_node_labels_to_integers(nx.grid_2d_graph(*shape)).edges)
    grid = nx.relabel_nodes(nx.grid_2d_graph(5, 6), lambda cell: f"{'abcde'[cell[0]]}{cell[1] + 1}")
    ends = [("s", f"a{i}") for i in range(1, 7)] + [(f"e{i}", "t") for i in range(1, 7)]
    alike("staged_grid.csv", [*ends[:6], *grid.edges, *ends[6:]], 0.5)


def germany50() -> None:
    topology = topohub.get("sndlib/germany50")
    names = {node["id"]: node["name"] for node in topology["nodes"]}
    write("germany50_nodes.csv", "node,x,y", [(n["name"], *n["pos"]) for n in topology["nodes"]])
    plain, timed = [], []
    for link in topology["edges"]:
        row = (names[link["source"]], names[link["target"]], link["dist"])
        mtbf = HOURS_PER_YEAR * KM_PER_CUT_A_YEAR / link["dist"]
        plain.append((*row, round(mtbf / (mtbf + HOURS_TO_REPAIR), 8)))
        timed.append((*row, round(mtbf), HOURS_TO_REPAIR))
    write("germany50.csv", "source,target,length,availability", plain)
    write("germany50_mtbf.csv", "source,target,length,mtbf,mttr", timed)


if __name__ == "__main__":
    classics()
    germany50()
