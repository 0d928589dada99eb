"""What the benchmarks share: timing, networks and the peers."""
