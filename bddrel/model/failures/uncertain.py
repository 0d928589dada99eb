"""Failure models with a distribution on their data, and models as Open-PSA expressions."""

import math
import numbers
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bddrel.errors import InputError
from bddrel.model.chance import Chance, Number, chance_from, is_symbolic, positive
from bddrel.model.components import Behaviour, as_model
from bddrel.model.failures.base import Model, Moment, chance_at, frequency_of, is_distribution
from bddrel.model.failures.expressions import DEVIATES, TIME, Expression, apply, constant
from bddrel.model.failures.lifetimes import Exponential, ObservedRate, Weibull
from bddrel.model.failures.periodic import ON_A_CALENDAR, PeriodicTest

Scalable = Chance | Exponential | Weibull | PeriodicTest

_LEVEL = 0.95  # an error factor is this percentile over the median
_FOREVER = 1e300  # hours
_NEXT_TO_ZERO = 1e-300  # the least that a drawn rate can be; SCRAM refuses one that may be 0


@dataclass(frozen=True)
class Formula(Model):
    """A basic event whose probability is an expression, perhaps of the mission time.

    The expression says itself whether there is repair, so reliability and availability agree.
    """

    expression: Expression

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Formula) and self.expression.listing() == other.expression.listing()
        )

    def __hash__(self) -> int:
        return hash(self.expression.listing())

    @cached_property
    def timed_laws(self) -> list[Expression]:
        """The terms that take the mission time as an argument."""
        holder = Expression("add", (self.expression,))
        return [term for term in holder.terms() if any(x.is_time for x in term.arguments)]

    @property
    def is_life(self) -> bool:
        """Whether it is the chance of having failed by then, which has a mean time to failure.

        The age in such a law may be a multiple of the mission time.
        """
        if self.expression.operator not in ("exponential", "Weibull"):
            return not self.timed_laws
        *parameters, age = self.expression.arguments
        factors = [x for x in (age.arguments if age.operator == "mul" else [age]) if not x.is_time]
        return not any(term.is_time for x in (*parameters, *factors) for term in x.terms())

    def time_for(self, moment: Moment) -> Number:
        """The mission time that stands for this moment."""
        if moment.t is not None or not self.timed_laws:
            return moment.t
        laws = {term.operator for term in self.timed_laws}
        if not moment.availability:
            raise InputError("has a probability that depends on time. Give one (t=, --time).")
        if "periodic-test" in laws:
            raise InputError(ON_A_CALENDAR)
        if laws != {"GLM"} or not all(law.arguments[2].evaluate(0) for law in self.timed_laws):
            raise InputError("has no repair rate, so it has no steady state. Give a time.")
        return _FOREVER

    def _chance(self, moment: Moment) -> Chance:
        q = self.expression.evaluate(self.time_for(moment))
        if not np.all((q >= 0) & (q <= 1)):
            worst = np.min(q) if np.min(q) < 0 else np.max(q)
            raise InputError(f"has an expression whose value is {worst:g}, outside [0, 1].")
        return Chance(1 - q, q) if np.ndim(q) else Chance(1 - float(q), float(q))

    def _frequency(self) -> float:
        if self.expression.operator != "GLM" or self.timed_laws != [self.expression]:
            return math.nan
        return self.expression.arguments[1].evaluate() * self._chance(Moment(None, True)).p


@dataclass(frozen=True, init=False)
class Uncertain(Model):
    """A failure model whose probability or rate is known only roughly.

    `System.uncertainty` draws from its distribution. Everything else takes the stated value,
    which is the distribution's mean. A rate from `Exponential.from_counts` is uncertain as it is.

    Parameters
    ----------
    model : Fixed, Exponential, Weibull or PeriodicTest, optional
        The stated model. Its q, its rate, or a Weibull's scale is what is uncertain.
    q, rate : float or frozen scipy.stats distribution, optional
        In place of `model`: the probability of failing, or the failures an hour. A distribution
        is `lognorm`, `gamma`, `beta`, `uniform` or `norm`.
    mttr : float, optional
        With `rate`, the mean hours of a repair.
    error_factor : float, optional
        For a lognormal distribution about the stated value: its 95th percentile over its median.
    shared : str, optional
        A name for the draw. All components with this name are drawn at one quantile, as suits
        those of one type whose figures come from one source. Otherwise each has its own draw.

    Examples
    --------
    >>> from bddrel import System, parallel
    >>> pump = Uncertain(q=0.01, error_factor=3, shared="pumps")
    >>> pair = System.from_blocks(parallel({"A": pump, "B": pump}))
    >>> round(pair.unreliability(), 12)
    0.0001
    """

    model: Scalable  # with the stated value
    _distribution: Expression

    def __init__(
        self,
        model: Any = None,
        *,
        q: Any = None,
        rate: Any = None,
        mttr: float | None = None,
        error_factor: float | None = None,
        shared: str | None = None,
    ) -> None:
        given = [value for value in (model, q, rate) if value is not None]
        if len(given) != 1 or (mttr is not None and rate is None):
            raise InputError("Uncertain needs one of a model, q and rate; mttr goes with rate.")
        if isinstance(model, numbers.Number) or is_distribution(model):
            shown = model if isinstance(model, numbers.Number) else "..."
            raise InputError(f"Say what is uncertain: Uncertain(q={shown}) or (rate={shown}).")
        name, spread = "" if shared is None else str(shared), None
        if model is None and is_distribution(given[0]):
            spread = _from_scipy(given[0], name)
            given = [float(spread.evaluate())]
        if q is not None:
            model = chance_from(None, given[0], "Uncertain")
        elif rate is not None:
            model = Exponential(given[0], mttr=mttr)
        else:
            model = as_model(model, "Uncertain")
        model = _scalable(model, "An uncertain value")
        if error_factor is None:
            spread = spread or _posterior(model, name)
        elif spread is not None:
            raise InputError("Uncertain takes a distribution or an error_factor, not both.")
        elif positive(error_factor, "error_factor") < 1:
            raise InputError(f"error_factor is {error_factor}. Give 1 or more, such as 3.")
        else:
            factor = apply("lognormal-deviate", 1, error_factor, _LEVEL, name=name)
            spread = apply("mul", _intensity(model), factor)
        if spread is None:
            raise InputError("Uncertain needs an error_factor, or a distribution as q or rate.")
        vars(self).update(model=model, _distribution=spread)

    @property
    def error_factor(self) -> float | None:
        """The error factor, if the distribution was given by one."""
        _, *spread = self._deviate.arguments
        return spread[0].value if len(spread) == 2 else None

    @property
    def shared(self) -> str | None:
        """The name of the draw, if it has one."""
        return self._deviate.name or None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Uncertain) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        stated = f"q={self.model.q}" if isinstance(self.model, Chance) else repr(self.model)
        factor, kind = self.error_factor, self._deviate.operator.removesuffix("-deviate")
        shared = f", shared={self.shared!r}" if self.shared else ""
        return f"Uncertain({stated}, {f'error_factor={factor}' if factor else f'<{kind}>'}{shared})"

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.model, self._distribution.listing()

    @property
    def _deviate(self) -> Expression:
        return next(term for term in self._distribution.terms() if term.operator in DEVIATES)

    def _chance(self, moment: Moment) -> Chance:
        return self.model if isinstance(self.model, Chance) else chance_at(self.model, moment)

    def _frequency(self) -> float:
        return math.nan if isinstance(self.model, Chance) else frequency_of(self.model)


def uncertain(model: Any, distribution: Expression) -> Uncertain:
    """An `Uncertain` from its two fields as they are."""
    made = Uncertain.__new__(Uncertain)
    vars(made).update(model=_scalable(model, "An uncertain value"), _distribution=distribution)
    return made


def distribution_of(model: Uncertain) -> Expression:
    """That of the model's q, of its rate, or of one over its scale."""
    return model._distribution  # noqa: SLF001


def is_uncertain(model: Behaviour | None) -> bool:
    """Whether the model's own data have a distribution."""
    if isinstance(model, Formula):
        return any(term.operator in DEVIATES for term in model.expression.terms())
    return isinstance(model, Uncertain) or _posterior(model) is not None


def as_formula(model: Behaviour, moment: Moment) -> Formula:
    """The model's chance of being failed, in the sense of `moment`, with its distributions."""
    if isinstance(model, Formula):
        return model
    if isinstance(model, Uncertain):
        plain, x = model.model, distribution_of(model)
    else:
        plain = _scalable(model, "An Open-PSA expression")
        x = _posterior(plain) or constant(_intensity(plain))
    if isinstance(plain, Chance) or not x.evaluate():
        return Formula(x)
    x = apply("max", _NEXT_TO_ZERO, x)
    repaired = moment.availability and plain.mttr is not None
    if isinstance(plain, PeriodicTest) and repaired:
        if plain.first is None:
            return Formula(apply("periodic-mean", x, plain.interval, plain.mttr))
        repair = [1 / plain.mttr] if plain.mttr else []
        return Formula(apply("periodic-test", x, *repair, plain.interval, plain.first, TIME))
    if repaired and not plain.mttr:
        return Formula(apply("mul", 0, x))
    if repaired and isinstance(plain, Weibull):
        chance_at(plain, moment)  # it refuses all but the steady state
        ratio = apply("mul", x, (plain.mttr or 0) / math.gamma(1 + 1 / plain.shape))
        return Formula(apply("div", ratio, apply("add", 1, ratio)))
    if isinstance(plain, Weibull):
        return Formula(apply("Weibull", apply("div", 1, x), plain.shape, 0, TIME))
    if repaired and plain.mttr:
        return Formula(apply("GLM", 0, x, 1 / plain.mttr, TIME))
    return Formula(apply("exponential", x, TIME))


def stated_expression(model: Behaviour, moment: Moment) -> Expression:
    """The same as an expression whose value, with each deviate at its mean, is the model's own.

    The mean of a rate from counts is not its stated value, so that distribution is left out.
    """
    if isinstance(model, Uncertain):
        mean = distribution_of(model).evaluate()
        model = model if math.isclose(mean, _intensity(model.model)) else model.model
    if isinstance(model, ObservedRate):
        model = Exponential(model.rate, mttr=model.mttr)
    expression = as_formula(model, moment).expression
    if isinstance(model, Uncertain) and isinstance(model.model, Chance):
        return apply("min", 1, apply("max", 0, expression))
    return expression


def from_expression(expression: Expression) -> Chance | Model:
    """The plainest model whose probability of failing is this expression."""
    values = [x.value for x in expression.arguments if x.operator == "float"]
    if expression.operator == "float":
        return chance_from(None, expression.value, "Its probability")
    if len(values) + 1 == len(expression.arguments) and expression.arguments[-1].is_time:
        if expression.operator == "exponential":
            return Exponential(values[0])
        if expression.operator == "Weibull" and values[2] == 0:
            return Weibull(shape=values[1], scale=values[0])
    formula = Formula(expression)
    if not formula.timed_laws:
        chance_from(None, float(expression.evaluate()), "Its probability")
    return formula


def share_of(model: Behaviour, share: float, draw: str) -> Chance | Model:
    """The model of the failures from one cause: that share of its q, or of its hazard rate.

    A distribution without a name gets the name `draw`, so that all the shares move together.
    """
    if isinstance(model, Formula):
        return from_expression(apply("mul", share, model.expression))
    spread: Expression | None
    if isinstance(model, Uncertain):
        plain, spread = model.model, _named(distribution_of(model), draw)
    else:
        plain = _scalable(model, "A common-cause group")
        spread = _posterior(plain)
    part: Scalable
    if isinstance(plain, Chance) or not share:
        part = chance_from(None, plain.q * share if isinstance(plain, Chance) else 0.0, "A share")
    elif isinstance(plain, Weibull):
        share **= 1 / plain.shape
        part = replace(plain, scale=plain.scale / share)
    elif isinstance(plain, PeriodicTest):
        part = replace(plain, rate=plain.rate * share)
    else:
        part = Exponential(plain.rate * share, mttr=plain.mttr)
    return part if spread is None else uncertain(part, apply("mul", share, spread))


def _scalable(model: Any, what: str) -> Scalable:
    if not isinstance(model, Scalable):
        raise InputError(
            f"{what} takes a probability, Exponential, Weibull or PeriodicTest, "
            f"not a {type(model).__name__}."
        )
    values = model if isinstance(model, Chance) else vars(model).values()
    if any(is_symbolic(value) or np.ndim(value) for value in values):
        raise InputError(f"{what} takes plain numbers, not arrays or symbols.")
    return model


def _intensity(model: Scalable) -> float:
    if isinstance(model, Chance):
        return float(model.q)
    return 1 / model.scale if isinstance(model, Weibull) else model.rate


def _posterior(model: object, name: str = "") -> Expression | None:
    """For a rate from counts, its gamma distribution under Jeffreys' prior."""
    if not isinstance(model, ObservedRate) or model.hours is None:
        return None
    name = name or f"{model.failures} failures in {model.hours:.12g} hours"
    return apply("gamma-deviate", model.failures + 0.5, 1 / model.hours, name=name)


def _from_scipy(frozen: Any, name: str) -> Expression:
    family, shapes = frozen.dist.name, (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    shift, scale = given.get("loc", 0), given.get("scale", 1)
    standard = {"lognorm": "lognormal", "norm": "normal"}.get(family, family) + "-deviate"
    if standard not in DEVIATES:
        raise InputError(
            f"The distribution is {family}. Give lognorm, gamma, beta, uniform or norm."
        )
    own = [given[shape] for shape in shapes]
    arguments = {"lognorm": [0, *own], "gamma": [*own, 1], "beta": own}.get(family, [0, 1])
    drawn = apply("mul", positive(scale, "scale"), apply(standard, *arguments, name=name))
    return apply("add", shift, drawn) if shift else drawn


def _named(expression: Expression, name: str) -> Expression:
    copies: dict[Expression, Expression] = {}
    for term in expression.terms():
        own = term.name or (name if term.operator in DEVIATES else "")
        copies[term] = replace(
            term, arguments=tuple(map(copies.__getitem__, term.arguments)), name=own
        )
    return copies[expression]
