"""Compiles a network on a tree decomposition, by joining tables of its partial states."""
