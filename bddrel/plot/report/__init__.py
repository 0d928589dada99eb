"""One self-contained HTML page about a network, for an engineer to send on."""

from bddrel.plot.report.sections import page

__all__ = ["page"]
