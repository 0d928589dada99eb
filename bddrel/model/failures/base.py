"""The interface of a failure model, and the model that ignores time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from bddrel.errors import InputError
from bddrel.model.chance import Chance, Number, chance_from

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Moment:
    """When, and in which sense, a component is asked whether it works.

    Without `availability`: it has not failed up to time `t`; nothing is repaired. With it: it is
    up at time `t`, repairs included, or in the steady state if `t` is None.
    """

    t: Number = None
    availability: bool = False


class Model(ABC):
    """How one component fails over time. An error's message continues "Component X ..."."""

    @abstractmethod
    def _chance(self, moment: Moment) -> Chance:
        """The chance of working at that moment."""

    @abstractmethod
    def _frequency(self) -> Number:
        """Failures an hour in the steady state, or NaN where the data do not tell."""


def chance_at(model: Model, moment: Moment) -> Chance:
    """Users hold models, so their methods are private, and the library asks through these two."""
    return model._chance(moment)  # noqa: SLF001


def frequency_of(model: Model) -> Number:
    return model._frequency()  # noqa: SLF001


@dataclass(frozen=True, init=False)
class Fixed:
    """A component that works with probability `p`, or fails with `q`, at any time.

    Parameters
    ----------
    p, q : number, array or sympy expression
        One of them, or both if they add up to 1.

    Examples
    --------
    >>> Fixed(q=0.25).p
    0.75
    """

    p: Number
    q: Number

    def __init__(self, p: Number = None, *, q: Number = None) -> None:
        if p is None and q is None:
            raise InputError("Fixed needs p or q.")
        vars(self).update(chance_from(p, q, "Fixed")._asdict())


def is_distribution(value: Any) -> bool:
    """Whether `value` looks like a frozen scipy.stats distribution."""
    return all(hasattr(value, name) for name in ("dist", "sf", "cdf", "support"))
