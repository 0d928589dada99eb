"""What an exact answer will cost, told without solving."""

from dataclasses import dataclass

from bddrel.compilers.frontier.engine import step_bytes
from bddrel.graph.cost import predicted_levels
from bddrel.graph.ordering import best_order
from bddrel.graph.reductions import reduce_network
from bddrel.graph.schedule import Schedule
from bddrel.model.chance import Chance
from bddrel.model.question import Question

_SECONDS_A_STATE = 20e-9


@dataclass(frozen=True)
class Prediction:
    """The last three are rough: right to a small factor for near-planar networks, low for dense."""

    links_left: int  # after the reductions
    width: int
    states: float
    memory: float  # bytes
    seconds: float


def predict(question: Question) -> Prediction:
    cores = reduce_network(question.network, [Chance(0.5, 0.5)] * len(question.components)).cores
    schedules = [Schedule(core.network, best_order(core.network)) for core in cores]
    levels = [predicted_levels(schedule) for schedule in schedules]
    width = max((int(schedule.widths.max()) for schedule in schedules), default=0)
    states = float(sum(each.sum() for each in levels))
    memory = step_bytes(float(max((each.max() for each in levels), default=0)), 1 + width // 16)
    links = sum(len(core.network.links) for core in cores)
    return Prediction(links, width, states, memory, states * _SECONDS_A_STATE)
