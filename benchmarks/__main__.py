"""Prints the tables of docs/performance.md."""

from benchmarks import (
    analysis,
    classic,
    design,
    exact,
    fault_trees,
    outages,
    reading,
    service,
    wide,
)

for benchmark in (exact, analysis, wide, service, outages, design, classic, reading, fault_trees):
    benchmark.run()
