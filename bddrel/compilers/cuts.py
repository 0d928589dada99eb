"""The family of a system's minimal cuts: swept from its network, or filtered from its diagram."""

from bddrel.compilers.connectivity import link_order
from bddrel.compilers.frontier.kinds.two_sides import WIDEST, TwoSides
from bddrel.compilers.frontier.sweeps import sweep_family
from bddrel.diagram.diagram import Diagram
from bddrel.diagram.minimal import minimal_solutions
from bddrel.graph.cost import predicted_levels
from bddrel.graph.schedule import Schedule
from bddrel.model.network import Network
from bddrel.runtime.memory import MemoryLimit, advising

# Filtering one node of the diagram takes as long as sweeping this many predicted states, and
# starting a step of the sweep as long as filtering this many nodes.
_STATES_A_NODE, _NODES_A_STEP = 4, 400
_INSTEAD = "For the likeliest cuts, use bounds().most_probable_cuts() or outages()."


def minimal_cuts(diagram: Diagram, network: Network | None, *, monotone: bool) -> Diagram:
    """Give the `network` if the diagram says whether its root reaches all its terminals."""
    if network and network.is_plain and len(diagram) > _NODES_A_STEP * len(network.links):
        schedule = Schedule(network, link_order(network, list(diagram.order)))
        suits = schedule.widths.max() <= WIDEST and len(network.reached()) == network.size
        if suits and predicted_levels(schedule).sum() < _STATES_A_NODE * len(diagram):
            with advising(_INSTEAD):
                family = sweep_family(TwoSides(schedule), MemoryLimit())
                return family.with_levels_for(len(diagram.order))
    return minimal_solutions(diagram.dual(), monotone=monotone)
