"""The command that writes the report."""

from collections.abc import Callable
from pathlib import Path

from bddrel.analysis.chances import moment_at
from bddrel.cli.commands.files import Target
from bddrel.cli.limits import Fallback
from bddrel.cli.output import notice
from bddrel.cli.question import Asked, Compiled, MaxMemory, When
from bddrel.runtime.files import write_whole
from bddrel.runtime.memory import MemoryLimit


def report(
    asked: Asked, when: When, fallback: Fallback, target: Target, max_memory: MaxMemory = None
) -> None:
    """One HTML page to send on: the answer, the weak links, the likeliest cuts and the method.

    Example:
      bddrel report links.csv Berlin Koeln -o report.html
    """
    from bddrel.plot.report import page

    when.check(asked.valued)
    compiled, question = Compiled(asked, max_memory=max_memory), asked.question()
    moment = moment_at(**when.keywords())
    solved = fallback.attempt(compiled.system, compiled, when)
    network, notes = asked.valued.network, asked.graph.graph["notes"]
    for path in filter(None, (network.file, network.node_table, network.risk_table)):
        notes = [note.replace(path, _without_folders(path)) for note in notes]
    name = _without_folders(network.file)
    write_whole(target, page(name, notes, question, moment, solved, MemoryLimit(max_memory)))
    notice(f"Wrote {target}.")


def _without_folders(path: str) -> str:
    """A report is sent on, and the sender's folders are nobody's business."""
    return Path(path).name if Path(path).exists() else path


COMMANDS: list[Callable[..., None]] = [report]
