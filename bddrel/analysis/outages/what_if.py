"""The set of components in the question "what if these are out?", and its probability."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from bddrel.analysis.chances import ChanceTable
from bddrel.errors import InputError
from bddrel.model.components import Components
from bddrel.model.failures.base import Moment
from bddrel.model.question import Question


def named_node(question: Question, key: Any) -> Hashable | None:
    """The node that `key` names, unless it is a component's key. Any node can be taken out."""
    try:
        question.components.find(key)
    except InputError:
        for node in question.nodes:
            if key == f"node:{node}":
                return node
            if key in (node, str(node)) and node not in question.components.nodes:
                return node
    return None


def probability_of(components: Components, members: Sequence[int], moment: Moment) -> float:
    """That all the members are failed; NaN if one has no value, or needs a time and has none."""
    own = Components(
        tuple(components.names[member] for member in members),
        tuple(components.roles[member] for member in members),
        tuple(components.models[member] for member in members),
    )
    try:
        table = ChanceTable.at(own, moment)
    except InputError:
        if moment == Moment() or None in own.models:
            return math.nan
        raise
    return math.prod(sorted(table.float_scenario("outages()")[1].tolist()))
