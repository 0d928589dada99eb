"""One self-contained HTML page about a system, for an engineer to send on."""

from bddrel.plot.report.findings import Brief
from bddrel.plot.report.page import page

__all__ = ["Brief", "page"]
