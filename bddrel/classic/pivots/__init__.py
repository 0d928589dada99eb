"""Pivotal decomposition: modules, the choice of a pivot, bounds, flows and distances."""
