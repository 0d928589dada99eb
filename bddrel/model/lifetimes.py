"""Failure models that depend on time. Times are in hours and rates are per hour."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from bddrel.errors import InputError
from bddrel.model.chance import Chance, Number, positive, probability, whole
from bddrel.model.failure import HOURS_PER_YEAR, Model, Moment, is_distribution


class LifeModel(Model):
    """A random time to failure, then repair in `mttr` hours on average, or none if that is None."""

    mttr: float | None

    @abstractmethod
    def _survival(self, t: Number) -> Chance:
        """The chance that the first failure comes after `t`."""

    @abstractmethod
    def _mean_life(self) -> float: ...

    def _chance(self, moment: Moment) -> Chance:
        if moment.t is None and not moment.availability:
            raise InputError(
                "has failure data that depend on time. Give a time (t=, --time) for the "
                "reliability without repair, or ask for the availability "
                "(availability(), availability=True, --availability)."
            )
        if moment.t is None:
            ratio = self._repair_time() / self._mean_life()
            return Chance(1 / (1 + ratio), ratio / (1 + ratio))
        if moment.availability and self.mttr is not None:
            return self._point_availability(moment.t)
        return self._survival(moment.t)

    def _frequency(self) -> float:
        return 1 / (self._mean_life() + self._repair_time())

    def _point_availability(self, t: Number) -> Chance:
        raise InputError(
            "is repaired and its life is not exponential, so its availability is known only in "
            "the steady state. Leave the time out."
        )

    def _repair_time(self) -> float:
        if self.mttr is None:
            raise InputError(
                "has no repair time, so it has no steady state. Give it an mttr, or give a time."
            )
        return self.mttr

    def _store(self, mttr: object, **parameters: object) -> None:
        checked = None if mttr is None else positive(mttr, "mttr", or_zero=True)
        vars(self).update(parameters, mttr=checked)


@dataclass(frozen=True, init=False)
class Exponential(LifeModel):
    """A constant failure rate, from one of `rate`, `mtbf`, `fit` and `failures_per_year`.

    `mtbf` is the mean up time, 1 / rate. A FIT is one failure in 1e9 hours; a year has 8,760.
    With `mttr` the component is repaired, at a constant rate too.

    >>> Exponential(mtbf=2000, mttr=4)
    Exponential(rate=0.0005, mttr=4.0)
    """

    rate: float
    mttr: float | None

    def __init__(
        self,
        rate: float | None = None,
        *,
        mtbf: float | None = None,
        fit: float | None = None,
        failures_per_year: float | None = None,
        mttr: float | None = None,
    ) -> None:
        if sum(value is not None for value in (rate, mtbf, fit, failures_per_year)) != 1:
            raise InputError("Exponential needs one of rate, mtbf, fit and failures_per_year.")
        if mtbf is not None:
            rate = 1 / positive(mtbf, "mtbf")
        elif fit is not None:
            rate = positive(fit, "fit", or_zero=True) / 1e9
        elif failures_per_year is not None:
            rate = positive(failures_per_year, "failures_per_year", or_zero=True) / HOURS_PER_YEAR
        self._store(mttr, rate=positive(rate, "rate", or_zero=True))

    @staticmethod
    def per_km(rate: float, length: float, *, mttr: float | None = None) -> "Exponential":
        """A line of `length` km, each of which fails at `rate`."""
        each = positive(rate, "rate", or_zero=True)
        return Exponential(each * positive(length, "length", or_zero=True), mttr=mttr)

    @staticmethod
    def part_stress(
        rate: float, factors: Iterable[float] | Mapping[str, float], *, mttr: float | None = None
    ) -> "Exponential":
        """A base `rate` times the factors for temperature, quality, environment and so on.

        >>> round(Exponential.part_stress(0.00005e-6, [1.4, 2, 12]).rate * 1e6, 12)
        0.00168
        """
        values = factors.values() if isinstance(factors, Mapping) else factors
        product = math.prod(positive(factor, "A stress factor") for factor in values)
        return Exponential(positive(rate, "rate", or_zero=True) * product, mttr=mttr)

    @staticmethod
    def from_counts(
        failures: int, hours: float, *, confidence: float = 0.95, mttr: float | None = None
    ) -> "ObservedRate":
        """The rate from `failures` seen in `hours` of operation, summed over all units.

        `.low` and `.high` of the result are the ends of the exact two-sided Poisson interval.

        >>> seen = Exponential.from_counts(4, 1e6)
        >>> f"{seen.low:.3g} {seen.rate:.3g} {seen.high:.3g}"
        '1.09e-06 4e-06 1.02e-05'
        """
        from scipy.special import gammaincinv

        failures, hours = whole(failures, "failures"), positive(hours, "hours")
        tail = (1 - probability(confidence, "confidence")) / 2
        low = float(gammaincinv(failures, tail)) / hours if failures else 0.0
        model = ObservedRate(failures / hours, mttr=mttr)
        vars(model).update(low=low, high=float(gammaincinv(failures + 1, 1 - tail)) / hours)
        vars(model).update(failures=failures, hours=hours)
        return model

    def _survival(self, t: Number) -> Chance:
        return _after_hazard(self.rate * t if self.rate else np.zeros_like(t))

    def _mean_life(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    def _repair_time(self) -> float:
        return super()._repair_time() if self.rate else 0.0

    def _point_availability(self, t: Number) -> Chance:
        if not self.mttr:
            return _after_hazard(np.zeros_like(t))
        steady = self._chance(Moment(availability=True))
        fresh = _after_hazard((self.rate + 1 / self.mttr) * t)
        return Chance(steady.p + steady.q * fresh.p, steady.q * fresh.q)


@dataclass(frozen=True, init=False)
class ObservedRate(Exponential):
    """An `Exponential` whose rate was measured, with the ends of its confidence interval."""

    low: float
    high: float
    failures: int = field(default=0, repr=False, compare=False)
    hours: float | None = field(default=None, repr=False, compare=False)  # None if not known


@dataclass(frozen=True)
class Weibull(LifeModel):
    """A life that survives to t with probability exp(-(t / scale) ** shape)."""

    shape: float
    scale: float
    _: KW_ONLY
    mttr: float | None = None

    def __post_init__(self) -> None:
        shape, scale = positive(self.shape, "shape"), positive(self.scale, "scale")
        self._store(self.mttr, shape=shape, scale=scale)

    def _survival(self, t: Number) -> Chance:
        with np.errstate(over="ignore"):
            return _after_hazard(np.power(t / self.scale, self.shape))

    def _mean_life(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)


@dataclass(frozen=True)
class ColdStandby(LifeModel):
    """`units` like units of which one runs, failing at `rate`, while the others wait unworn.

    Switching over never fails. `mttr` is the time to renew the group after its last unit fails.
    """

    rate: float
    units: int = 2
    _: KW_ONLY
    mttr: float | None = None

    def __post_init__(self) -> None:
        rate, units = positive(self.rate, "rate"), whole(self.units, "units", least=1)
        self._store(self.mttr, rate=rate, units=units)

    def _survival(self, t: Number) -> Chance:
        from scipy.special import gammainc, gammaincc

        return Chance(gammaincc(self.units, self.rate * t), gammainc(self.units, self.rate * t))

    def _mean_life(self) -> float:
        return self.units / self.rate


@dataclass(frozen=True)
class Lifetime(LifeModel):
    """A life that follows a frozen scipy.stats `distribution`.

    Without repair, the distribution can serve as a model as it is.
    """

    distribution: Any
    _: KW_ONLY
    mttr: float | None = None

    def __post_init__(self) -> None:
        if not is_distribution(self.distribution) or np.isnan(self.distribution.support()).any():
            raise InputError(
                "Lifetime needs a frozen scipy.stats distribution with valid parameters, "
                "such as scipy.stats.lognorm(0.5, scale=1000)."
            )
        self._store(self.mttr)

    def _survival(self, t: Number) -> Chance:
        with np.errstate(all="ignore"):
            return Chance(self.distribution.sf(t), self.distribution.cdf(t))

    def _mean_life(self) -> float:
        if self.distribution.support()[0] < 0:  # a life below zero counts as failing at once
            return float(self.distribution.expect(lb=0))
        return float(self.distribution.mean())


def _after_hazard(hazard: Number) -> Chance:
    return Chance(np.exp(-hazard), -np.expm1(-hazard))
