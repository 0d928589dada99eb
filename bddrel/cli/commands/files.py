"""Commands about files: what is in one, another format, a saved system, and the report."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import bddrel
from bddrel.analysis.chances import moment_at
from bddrel.analysis.prediction import predict
from bddrel.cli.groups import option
from bddrel.cli.limits import Fallback
from bddrel.cli.network_file import NetworkFile
from bddrel.cli.output import Output, notice
from bddrel.cli.question import Asked, Compiled, MaxMemory, When
from bddrel.runtime.files import write_whole
from bddrel.runtime.memory import MemoryLimit

Target = Annotated[Path, option("--output", "FILE", "The file to write.", "Output", "-o")]


def info(asked: Asked, output: Output, max_memory: MaxMemory = None) -> None:
    """The network's size and width, and a rough prediction of what an exact answer costs.

    Example:
      bddrel info Kdl.gml
    """
    question = asked.question()
    cost = predict(question)
    output.show(
        {
            "nodes": len(question.nodes),
            "links": len(question.links),
            "one_way_links": sum(link.one_way for link in question.links),
            "components": len(question.components),
            "without_value": question.components.models.count(None),
            "terminals": len(question.terminals),
            "cut_off": [str(node) for node in question.cut_off()],
            "links_after_reduction": cost.links_left,
            "width": cost.width,
            "predicted_states": float(f"{cost.states:.2g}"),
            "predicted_megabytes": float(f"{cost.memory / 2**20:.1g}"),
            "predicted_seconds": float(f"{cost.seconds:.1g}"),
            "fits_in_memory": MemoryLimit(max_memory).allows(cost.memory),
        }
    )


def convert(network: NetworkFile, target: Target) -> None:
    """Write the network as CSV, GraphML or JSON, as the output's name says.

    Example:
      bddrel convert Net3.inp -o net3.graphml
    """
    bddrel.write_network(network.read(), target)


def save(compiled: Compiled, target: Target) -> None:
    """Compile the question and save the system. Other commands take that file as FILE.

    Example:
      bddrel save links.csv Berlin Koeln -o berlin.bddrel
    """
    system = compiled.system()
    system.save(target)
    notice(f"Saved {len(system.components):,} components and {system.node_count:,} diagram nodes.")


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


COMMANDS: list[Callable[..., None]] = [info, report, save, convert]
