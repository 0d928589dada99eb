"""Where the next unit of money goes: the best upgrades and redundancy, with proof."""

from bddrel.design.constraints import Constraints
from bddrel.design.front import cost_front
from bddrel.design.greedy import improve
from bddrel.design.options import link_options, spare_options
from bddrel.design.plan import Plan
from bddrel.design.redundancy import allocate_redundancy
from bddrel.design.upgrades import optimize

__all__ = [
    "Constraints",
    "Plan",
    "allocate_redundancy",
    "cost_front",
    "improve",
    "link_options",
    "optimize",
    "spare_options",
]
