"""From a question to its diagram: by minimal paths, by the frontier sweep, or from blocks."""
