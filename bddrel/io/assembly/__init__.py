"""Builds the networkx graph from what a file lists, in the same way for every format."""
