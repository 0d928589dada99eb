"""The answer to a design question."""

from dataclasses import dataclass
from typing import Any

from bddrel.runtime.display import html_facts, html_table


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A design, what it uses and achieves, and whether it is proven to be the best.

    Attributes
    ----------
    choices : dict
        From `optimize`, the option taken for each component that changes. From
        `allocate_redundancy`, for each subsystem, the number of units of each choice.
    used : dict
        The amount of each resource.
    reliability, unreliability : float
        With the plan carried out. Each has full relative precision.
    reliability_before, unreliability_before : float or None
        With every component kept as it is. None from `allocate_redundancy`.
    optimal : bool
        Whether it is proven that no design is better. Unreliabilities that agree to twelve digits
        count as equal or, for an inexact system, those that agree to its `rel_error`.
    bound, unreliability_bound : float or None
        No design within the limits is more reliable than this. With a target: no design that
        costs as little as this plan. None from a heuristic.
    cost_bound : float or None
        With a target: no design that reaches it costs less than this.
    evaluations : int or None
        The work of `optimize`, in evaluations of the system. Finding the importance of
        all components counts as three.

    Examples
    --------
    >>> from bddrel import System, optimize, series, spare_options
    >>> system = System.from_blocks(series({"pump": 0.9, "valve": 0.99}))
    >>> plan = optimize(system, spare_options(system), {"cost": 1})
    >>> plan.choices, plan.used, round(plan.reliability, 6), plan.optimal
    ({'pump': '1 spare'}, {'cost': 1}, 0.9801, True)
    """

    choices: dict[Any, Any]
    used: dict[str, int | float]
    reliability: float
    unreliability: float
    optimal: bool
    reliability_before: float | None = None
    unreliability_before: float | None = None
    bound: float | None = None
    unreliability_bound: float | None = None
    cost_bound: int | float | None = None
    evaluations: int | None = None

    def _repr_html_(self) -> str:
        facts = {
            "reliability": self.reliability,
            "unreliability": self.unreliability,
            "unreliability before": self.unreliability_before,
            **{f"{resource} used": amount for resource, amount in self.used.items()},
            "proven best": self.optimal,
            "no unreliability below": None if self.optimal else self.unreliability_bound,
            "no cost below": None if self.optimal else self.cost_bound,
        }
        allocated = self.reliability_before is None
        header = ["subsystem", "units"] if allocated else ["component", "option"]
        choices = html_table("", header, self.choices.items()) if self.choices else ""
        return html_facts("Plan", facts) + choices
