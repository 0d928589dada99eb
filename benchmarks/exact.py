"""One exact number: beside Graphillion, at large sizes, and at start-up."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import networkx as nx

import bddrel
from benchmarks.measure import best_time, table
from benchmarks.networks import from_topohub, grid, shuffled
from benchmarks.peers import graphillion

CASES = [
    ("10x10 grid", lambda: grid(10), [0, 99]),
    ("gabriel/150/0", lambda: from_topohub("gabriel/150/0"), [92, 9]),
    ("gabriel/175/0", lambda: from_topohub("gabriel/175/0"), [45, 167]),
    ("backbone/north_america", lambda: from_topohub("backbone/north_america"), [672, 1438]),
    ("12x12 grid", lambda: grid(12), None),
    ("K12", lambda: nx.complete_graph(12), None),
    ("backbone/africa", lambda: from_topohub("backbone/africa"), None),
    ("sndlib/germany50", lambda: from_topohub("sndlib/germany50"), None),
    ("sndlib/polska", lambda: from_topohub("sndlib/polska"), None),
]

_ROUTES = {
    "one number": "bddrel.unreliability(G, p=0.9)",
    "full diagram": "bddrel.System.from_graph(G, p=0.9).unreliability()",
}
_SOLVE_GRID = """
import bddrel, networkx as nx, time
solve = lambda G: {route}
solve(nx.grid_2d_graph(11, 11))
start = time.perf_counter()
value = solve(nx.grid_2d_graph({side}, {side}))
seconds = time.perf_counter() - start
print(value, seconds, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""


def python(code: str, **environment: str) -> str:
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True
    )


def beside_graphillion() -> Iterator[tuple]:
    for name, make, terminals in CASES:
        G = shuffled(make())
        expected, theirs = graphillion(G, terminals)
        value, ours = best_time(
            lambda G=G, terminals=terminals: bddrel.reliability(G, terminals), 5
        )
        assert math.isclose(value, expected, rel_tol=1e-9), name
        yield name, len(G.edges), "2" if terminals else "all", theirs, ours, theirs / ours


def large_grids() -> Iterator[tuple]:
    for side, route, threads, repeats in (
        (13, "one number", 1, 5),
        (13, "one number", 2, 5),
        (14, "one number", 2, 1),
        (16, "one number", 2, 1),
        (13, "full diagram", 2, 1),
    ):
        code = _SOLVE_GRID.format(side=side, route=_ROUTES[route])
        runs = (python(code, BDDREL_THREADS=str(threads)) for _ in range(repeats))
        value, seconds, peak = min(tuple(map(float, run.split())) for run in runs)
        found = bddrel.bounds(grid(side), p=0.9, rel_error=1e-4)
        assert found.low <= value <= found.high
        yield (
            f"{side}x{side}",
            route,
            threads,
            seconds,
            peak,
            f"{value:.12f}",
            f"{found.low:.7f} to {found.high:.7f}",
        )


def strips() -> Iterator[tuple]:
    for width, length in ((2, 500), (7, 300)):
        short, long = (
            best_time(lambda G=G: bddrel.reliability(G, [0, len(G) - 1], p=0.99))[1]
            for G in (grid(length, width), grid(10 * length, width))
        )
        yield f"{width} x {length:,}", short, long, long / short


def start_up() -> Iterator[tuple]:
    solve = "import bddrel, networkx as nx; bddrel.reliability(nx.grid_2d_graph({0}, {0}), p=0.9)"
    yield "`import networkx`", best_time(lambda: python("import networkx"), 5)[1]
    yield "`import bddrel`", best_time(lambda: python("import bddrel"), 5)[1]
    yield "import, and solve a 3x3 grid", best_time(lambda: python(solve.format(3)), 5)[1]
    with tempfile.TemporaryDirectory() as cache:
        for title, repeats in (("compiling the kernels", 1), ("kernels from the cache", 3)):
            seconds = best_time(lambda: python(solve.format(10), NUMBA_CACHE_DIR=cache), repeats)[1]
            yield f"import, and solve a 10x10 grid, {title}", seconds


def run() -> None:
    header = ["network", "links", "terminals", "Graphillion (s)", "bddrel (s)", "times as fast"]
    table("Exact reliability", header, beside_graphillion())
    header = ["grid", "route", "threads", "seconds", "peak MB", "unreliability", "bounds"]
    table("Large grids, all terminals, p = 0.9", header, large_grids())
    table("Strips, end to end", ["strip", "seconds", "at ten times the length", "ratio"], strips())
    table("Start-up", ["in a fresh process", "seconds"], start_up())


if __name__ == "__main__":
    run()
