"""The file that holds a saved system. docs/formats.md describes it."""
