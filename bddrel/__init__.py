"""Exact network reliability on binary decision diagrams."""
from bddrel.analysis.one_shot import reliability, unreliability, availability
__version__ = "1.0.0"
