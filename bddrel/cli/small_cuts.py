"""The likeliest minimal cuts of a network without a diagram, from its list of outages."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import bddrel
from bddrel.analysis.chances import ChanceTable, moment_at
from bddrel.cli.measure import Compiled
from bddrel.cli.question import When
from bddrel.runtime.deadline import Deadline

LARGEST_SIZE = 3


@dataclass(frozen=True)
class SmallCuts:
    rows: list[dict[str, Any]]  # every minimal cut up to a size that can fail, from the likeliest
    larger: float  # no larger minimal cut is likelier than this
    complete: bool  # False if some component never fails, since its cuts are then missing


def small_cuts(compiled: Compiled, when: When, size: int, deadline: Deadline) -> SmallCuts:
    """An outage is a minimal cut if none of its subsets is an outage."""
    question, keywords = compiled.question, {**compiled.asked.keywords(), **when.keywords()}
    if not question.sources and question.network.directed:
        first, *others = (question.nodes[node] for node in question.terminals)
        keywords |= {"sources": [first], "terminals": others}
    keywords |= {"time_limit": deadline.left, "max_memory": compiled.max_memory}
    table = bddrel.outages(compiled.asked.graph, **keywords, size=size)
    outages = set(map(frozenset, table["components"]))
    rows = [
        {"components": members, "size": len(members), "probability": probability}
        for members, probability in zip(table["components"], table["probability"], strict=True)
        if not any(
            frozenset(subset) in outages
            for fewer in range(1, len(members))
            for subset in itertools.combinations(members, fewer)
        )
    ]
    rows.sort(key=lambda row: (-row["probability"], row["size"]))
    _, fails = ChanceTable.at(question.components, moment_at(**when.keywords())).float_scenario(
        "A cut"
    )
    named = zip(question.components.names, fails.tolist(), strict=True)
    redundant = sorted((q for name, q in named if frozenset([name]) not in outages), reverse=True)
    larger = math.prod(redundant[: size + 1]) if len(redundant) > size else 0.0
    return SmallCuts(rows, larger, bool(fails.all()))
