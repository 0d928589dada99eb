"""The reduced ordered diagram as arrays, and the passes over it."""
