"""The question of pivotal decomposition: two terminals, undirected links, perfect nodes."""

from bddrel.classic.budget import Limits
from bddrel.classic.pivots.modular import Frame
from bddrel.model.network import PERFECT
from bddrel.model.question import Question


def frame_of(question: Question, limits: Limits, most: int) -> Frame:
    """The links that matter, each named by its index."""
    network = question.network
    if len(network.terminals) != 2 or network.size > len(question.nodes) or network.directed:
        raise limits.out_of_scope("takes two terminals and undirected links")
    frame = Frame.of((link[:2] for link in question.links), *network.terminals).relevant()
    limits.require(len(frame.links), most, "links")
    return frame


def refuse_dependence(question: Question, limits: Limits) -> None:
    """Failing nodes and shared risks tie links together that a module would take apart."""
    if question.risks or set(question.node_components) != {PERFECT}:
        raise limits.out_of_scope("takes neither failing nodes nor shared risks", "factoring")
