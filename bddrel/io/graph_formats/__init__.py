"""The formats of graph libraries and drawing programs, one module each."""
