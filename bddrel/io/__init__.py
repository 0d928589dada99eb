"""Files to networkx graphs and back, one module a format."""

from bddrel.io.reading import read_network

__all__ = ["read_network"]
