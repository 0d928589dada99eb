"""Link orders. The order decides how wide the frontier gets, and so what can be solved."""

from functools import cached_property

import numpy as np

from bddrel.graph.beam import beam_search
from bddrel.graph.cost import CostModel, Indices
from bddrel.graph.skeleton import Skeleton
from bddrel.model.network import Network

_STATES_PER_BEAM_STEP = 60  # one node of one partial order takes as long as this many states
_SEARCH_SHARE = 0.4  # of the predicted sweep, at most, goes to the next wider search
_MOST_BEAM_STEPS = 1_500_000  # about a second
_FIRST_BEAM = 4


def best_order(network: Network, *, effort: float = 1) -> list[int]:
    """Beam search on the skeleton, or plain breadth-first order where that is as good."""
    search = OrderSearch(network)
    plain = search.best_of(search.by_nodes(search.breadth_first(search.far_node)))
    if not search.worth(_FIRST_BEAM, effort * search.cost(plain)):
        return plain.tolist()
    skeleton = Skeleton(network)
    bones = OrderSearch(skeleton.network)
    scale = len(network.links) / max(len(skeleton.network.links), 1)
    expanded = skeleton.expand(bones.searched(effort * scale) if skeleton.network.links else [])
    return search.best_of(plain, np.array(expanded, np.int64)).tolist()


def breadth_first_order(network: Network) -> list[int]:
    search = OrderSearch(network)
    return search.by_nodes(search.breadth_first(network.root)).tolist()


def depth_first_order(network: Network) -> list[int]:
    search = OrderSearch(network)
    return search.by_nodes(search.depth_first(network.root)).tolist()


class OrderSearch:
    """Finds and compares the orders of one network. Directions play no part."""

    def __init__(self, network: Network) -> None:
        self.size = network.size
        self.cost = CostModel(network)
        u, v = self.cost.ends.T
        pairs = np.unique(np.concatenate([u * self.size + v, v * self.size + u]))
        sources, targets = np.divmod(pairs, self.size)
        self._targets = targets[sources != targets]
        self._starts = np.searchsorted(sources[sources != targets], np.arange(self.size + 1))

    def searched(self, effort: float = 1, most_steps: int = _MOST_BEAM_STEPS) -> list[int]:
        """The best of ever wider beam searches, for as long as the sweep would repay them."""
        best = self.best_of(self.by_nodes(self.breadth_first(self.far_node)))
        beam = _FIRST_BEAM
        while beam * self.size <= most_steps and self.worth(beam, effort * self.cost(best)):
            best = self.best_of(best, self.beam(beam, self.cost.states))
            beam *= 4
        return best.tolist()

    def worth(self, beam: int, states: float) -> bool:
        return beam * self.size * _STATES_PER_BEAM_STEP <= _SEARCH_SHARE * states

    def beam(self, beam: int, states: np.ndarray) -> Indices:
        nodes = beam_search(self._starts, self._targets, self._seeds, self.cost.marked, states, beam)
        return self.by_nodes(nodes)

    def best_of(self, *orders: Indices) -> Indices:
        """The cheapest of the orders and their reversals, which meet the terminals differently."""
        return min((way for order in orders for way in (order, order[::-1])), key=self.cost)

    def by_nodes(self, nodes: list[int] | Indices) -> Indices:
        """Each node's links to earlier nodes, beginning with those that let a node leave."""
        position = np.empty(self.size, np.int64)
        position[nodes] = np.arange(self.size)
        earlier, later = np.sort(position[self.cost.ends], axis=1).T
        leaves_at = np.zeros(self.size, np.int64)
        np.maximum.at(leaves_at, earlier, later)
        return np.lexsort((earlier, leaves_at[earlier] != later, later))

    def breadth_first(self, start: int) -> list[int]:
        seen = [False] * self.size
        order: list[int] = []
        for seed in (start, *range(self.size)):
            if not seen[seed]:
                seen[seed] = True
                reached = [seed]
                for node in reached:
                    for other in self._neighbours[node]:
                        if not seen[other]:
                            seen[other] = True
                            reached.append(other)
                order += reached
        return order

    def depth_first(self, start: int) -> list[int]:
        order: dict[int, None] = {}
        waiting = [*range(self.size - 1, -1, -1), start]
        while waiting:
            node = waiting.pop()
            if node not in order:
                order[node] = None
                waiting.extend(reversed(self._neighbours[node]))
        return list(order)

    @cached_property
    def far_node(self) -> int:
        """A node on the rim: the last that a search meets."""
        return self.breadth_first(0)[-1]

    @cached_property
    def _seeds(self) -> Indices:
        """The nodes, taken in turn from the two far ends of the network inwards."""
        order = np.array(self.breadth_first(self.far_node), np.int64)
        place = np.arange(self.size)
        return order[np.argsort(np.minimum(place, place[::-1]), kind="stable")]

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        targets, starts = self._targets.tolist(), self._starts.tolist()
        return [targets[starts[node] : starts[node + 1]] for node in range(self.size)]
