"""Commands about files: what is in one, another format, and a saved system."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import bddrel
from bddrel.analysis.compiled.system import compiled_of
from bddrel.analysis.prediction import predict
from bddrel.cli.groups import option
from bddrel.cli.network_file import NetworkFile
from bddrel.cli.output import Output, notice
from bddrel.cli.question import Asked, Compiled, MaxMemory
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
    facts = "".join(f", {k} {v}" for k, v in compiled_of(system).structure.summary().items())
    notice(f"Saved the system: components {len(system.components):,}{facts}.")


COMMANDS: list[Callable[..., None]] = [info, save, convert]
