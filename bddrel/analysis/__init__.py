"""The measures: each is a pass over a diagram, or a sweep of its own."""
