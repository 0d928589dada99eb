"""What each node counts for: its demand, its customers, or just one."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddrel.errors import InputError, listed, quoted, unknown
from bddrel.model.chance import positive
from bddrel.model.question import Question

Weight = str | Mapping[Hashable, float] | None


def node_weights(question: Question, weight: Weight) -> NDArray[np.float64]:
    """The weight of each of the question's terminals, in their order.

    `weight` is a node attribute, in any case, or a mapping; a node without one weighs 0.
    With None, every terminal weighs 1.
    """
    if weight is None:
        return np.ones(len(question.terminals))
    if isinstance(weight, str):
        key = _attribute_named(weight, question)
        pairs = zip(question.nodes, question.node_attributes, strict=True)
        known: Mapping[Any, Any] = {node: data[key] for node, data in pairs if key in data}
    else:
        known = dict(weight)
        for stranger in set(known) - set(question.nodes):
            raise unknown("node", stranger, question.nodes)
    nodes = (question.nodes[node] for node in question.terminals)
    return np.array([_checked(known.get(node, 0), node) for node in nodes], float)


def _checked(weight: Any, node: Hashable) -> float:
    if type(weight) in (float, int) and 0 <= weight < math.inf:  # spares wording an error
        return float(weight)
    return positive(weight, f"The weight of node {quoted(node)}", or_zero=True)


def _attribute_named(name: str, question: Question) -> str:
    """The node attribute with exactly this name, or else the one that differs only in case."""
    keys = {key for data in question.node_attributes for key in data if isinstance(key, str)}
    if name in keys:
        return name
    alike = sorted(key for key in keys if key.casefold() == name.casefold())
    if not alike:
        raise InputError(f"No node has a {quoted(name)} to weigh it by.")
    if len(alike) > 1:
        raise InputError(f"The weight {quoted(name)} could be any of {listed(alike)}. Name one.")
    return alike[0]
