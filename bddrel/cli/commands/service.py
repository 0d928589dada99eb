"""Service measures: every pair, every customer, and the maximum flow."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np

import bddrel
from bddrel.cli.groups import option
from bddrel.cli.limits import Cluster
from bddrel.cli.output import Output, Top, records
from bddrel.cli.question import Asked, MaxMemory, Valued, When


def pairs(
    valued: Valued,
    when: When,
    cluster: Cluster,
    output: Output,
    top: Top = None,
    plot: Annotated[Path | None, option("--plot", "FILE", "Save a heat map there.", None)] = None,
    max_memory: MaxMemory = None,
) -> None:
    """Every pair of nodes, from the weakest, and the expected number that are joined.

    Example:
      bddrel pairs links.csv --top 5 --plot pairs.png
    """
    when.check(valued)
    G, noun = valued.graph, when.noun
    with cluster.executor() as executor:
        keywords = {
            **valued.values(),
            **when.keywords(),
            "executor": executor,
            "max_memory": max_memory,
        }
        works, fails = (bddrel.all_pairs(G, unreliability=x, **keywords) for x in (False, True))
    weakest = output.first(bddrel.weakest_pairs(fails, fails.size), top)
    places = (works.index.get_indexer(weakest[end]) for end in ("source", "target"))
    weakest.insert(2, noun, works.to_numpy()[tuple(places)])
    if plot is not None:
        from bddrel.plot import heat_map, style

        style.save(heat_map(fails), plot)
    directed = G.is_directed() and not all(way for *_, way in G.edges(data="two_way"))
    resilience = None if directed else float(np.triu(works, 1).sum())
    facts = {"total": len(G) * (len(G) - 1) // (1 if directed else 2), "resilience": resilience}
    output.show(facts, pairs=weakest.astype({"source": str, "target": str}))


def supply(
    asked: Asked,
    when: When,
    output: Output,
    top: Top = None,
    weight: Annotated[
        str | None, option("--weight", "ATTRIBUTE", "Weigh the nodes by this.", None)
    ] = None,
    max_memory: MaxMemory = None,
) -> None:
    """Each node's chance of being served by the sources; by default, those that the file offers.

    Examples:
      bddrel supply links.csv --source Berlin --source Koeln
      bddrel supply Net3.inp --p 0.999 --weight demand
    """
    when.check(asked.valued)
    keywords = {**asked.keywords(), **when.keywords()}
    keywords["sources"] = keywords["sources"] or asked.graph.graph.get("sources") or None
    found = bddrel.supply(asked.graph, **keywords, weight=weight, max_memory=max_memory)
    facts = {
        "sources": [str(node) for node in keywords["sources"]],
        "total": len(found.nodes),
        "expected_served": found.expected_served,
        "expected_unserved": found.expected_unserved,
    }
    output.show(
        facts, nodes=records(output.first(found.nodes, top).rename(index=str).reset_index())
    )


def flow(asked: Asked, when: When, output: Output, max_memory: MaxMemory = None) -> None:
    """The distribution of the maximum flow between two nodes, over links with a capacity.

    Example:
      bddrel flow pipes.csv s t
    """
    when.check(asked.valued)
    keywords = {**asked.keywords(), **when.keywords()}
    table = bddrel.flow_distribution(asked.graph, **keywords, max_memory=max_memory)
    expected = float(table["probability"] @ table.index)
    output.show({"expected_flow": expected}, flows=records(table.reset_index()))


COMMANDS: list[Callable[..., None]] = [pairs, supply, flow]
