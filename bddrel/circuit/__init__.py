"""The circuit: the joins of a tree decomposition as arrays, and the passes over them."""
