"""Reachability as the fixpoint of x = x P + s, in any Boolean algebra."""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bddrel.model.network import Network

Event = Any  # anything with &, | and ==


def rounds(
    network: Network, works: Sequence[Event], true: Event, false: Event, tick: Callable[[], None]
) -> Iterator[Event]:
    """For n = 0, 1, ... until nothing changes: each terminal is reached over at most n links.

    `works` holds the event that each component works. `tick` is called before each product.
    """

    def up(component: int) -> Event:
        return functools.reduce(operator.and_, (works[c] for c in network.needs(component)), true)

    reached = [false] * network.size
    changed = {network.root: up(network.node_components[network.root])}
    while changed:
        for node, event in changed.items():
            reached[node] = event
        yield functools.reduce(operator.and_, (reached[node] for node in network.terminals))
        later: dict[int, Event] = {}
        for u in changed:
            for v, link in network.exits[u]:
                tick()
                step = up(network.links[link].component) & up(network.node_components[v])
                later[v] = later.get(v, reached[v]) | (reached[u] & step)
        changed = {node: event for node, event in later.items() if event != reached[node]}
