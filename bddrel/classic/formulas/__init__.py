"""Formulas for whole families of networks."""
