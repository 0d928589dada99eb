"""The `bddrel` command. Each module in `commands` is one group of subcommands."""

from bddrel.cli.app import main

__all__ = ["main"]
