"""Reductions, and factoring with them."""
