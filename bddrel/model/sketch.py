"""What a picture needs to know of a network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from bddrel.model.network import Link, own_component
from bddrel.model.question import Question

_COORDINATES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("Longitude", "Latitude"))


@dataclass(frozen=True)
class Sketch:
    """Nodes are indices into `labels`, and link i is component i, as in a `Question`."""

    labels: tuple[str, ...]
    positions: tuple[tuple[float, float] | None, ...]
    links: tuple[Link, ...]
    node_components: tuple[int, ...]
    terminals: tuple[int, ...]
    sources: tuple[int, ...]

    @classmethod
    def of(cls, question: Question) -> Self:
        return cls(
            tuple(map(str, question.nodes)),
            tuple(map(_position, question.node_attributes)),
            question.links,
            tuple(map(own_component, question.node_components)),
            question.terminals,
            question.sources,
        )


def _position(attributes: Mapping[str, Any]) -> tuple[float, float] | None:
    pairs: list[Any] = [
        (attributes[x], attributes.get(y)) for x, y in _COORDINATES if x in attributes
    ]
    for pair in (attributes.get("pos", ()), *pairs):
        try:
            x, y = map(float, pair)
        except (TypeError, ValueError):
            continue
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    return None
