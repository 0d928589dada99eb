"""The state kinds: what a sweep remembers, for each question that it can answer."""
