"""Reductions, link orders and path search. Nothing here knows of diagrams."""
