"""Prints the tables of docs/performance.md."""

from benchmarks import analysis, classic, design, exact, reading, service, wide

for benchmark in (exact, analysis, wide, service, design, classic, reading):
    benchmark.run()
