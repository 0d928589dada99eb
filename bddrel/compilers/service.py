"""From a question on capacity, distance or residual connectedness to its state kind."""

import math
import numbers
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from bddrel.compilers.frontier.kinds.distance import Distance
from bddrel.compilers.frontier.kinds.flow import Flow, FlowValue
from bddrel.compilers.frontier.kinds.residual import Residual
from bddrel.compilers.frontier.state_kind import StateKind
from bddrel.compilers.frontier.sweeps import with_risks
from bddrel.errors import InputError, quoted
from bddrel.graph.ordering import best_order
from bddrel.graph.schedule import Schedule
from bddrel.model.question import Question

_EFFORT = 30  # a table costs far more than a partition, so search harder for the order
_LARGEST = 2**60  # finer than any float


def capacity_kind(question: Question, demand: Any) -> StateKind:
    wanted = _exact(demand, "The demand")
    if wanted == 0:
        raise InputError("The demand is 0. Give one above 0.")
    capacities = _capacities(question)
    amounts, unit = _in_units([capacity or Fraction(0) for capacity in capacities], wanted)
    largest = math.ceil(wanted / unit)
    return with_risks(Flow(*_route(question), _capped(amounts, capacities, largest), largest))


def flow_value_kind(question: Question) -> tuple[StateKind, Fraction, int]:
    """The kind whose last states are flows, their unit, and the flow that stands for no limit."""
    schedule, sources, target = _route(question)
    capacities = _capacities(question)
    last = [c for c, link in zip(capacities, question.links, strict=True) if target in link[:2]]
    # A finite flow is at most what enters the target, and at most all the finite capacities.
    ceiling = sum(filter(None, capacities if None in last else last), Fraction(0))
    amounts, unit = _in_units([capacity or Fraction(0) for capacity in capacities], ceiling)
    rounding = len(amounts) if None in last else 0
    largest = math.ceil(ceiling / unit) + rounding + 1  # reached only without a limit
    kind = FlowValue(schedule, sources, target, _capped(amounts, capacities, largest), largest)
    return with_risks(kind), unit, largest


def distance_kind(question: Question, hops: Any, length: Any) -> StateKind:
    if (hops is None) == (length is None):
        raise InputError("Give one limit: hops or length.")
    if hops is None:
        limit, lengths = _exact(length, "The length limit"), _lengths(question)
    else:
        limit, lengths = _exact(hops, "The hop limit"), [Fraction(1)] * len(question.links)
    limit = min(limit, sum(lengths, Fraction(0)))
    amounts, unit = _in_units(lengths, limit)
    return with_risks(Distance(*_route(question), amounts, math.floor(limit / unit) + 1))


def residual_kind(question: Question) -> StateKind:
    network = replace(question.bare_network(), terminals=tuple(range(len(question.nodes))))
    if network.directed:
        raise InputError("Residual connectedness is defined for undirected networks only.")
    return with_risks(Residual(network, best_order(network, effort=_EFFORT)))


def _route(question: Question) -> tuple[Schedule, Sequence[int], int]:
    """The schedule, the sources and the target."""
    ends = question.sources + question.terminals
    if len(question.terminals) != (1 if question.sources else 2) or len(set(ends)) < len(ends):
        raise InputError("Give two terminals, or sources and one other node as the terminal.")
    network = replace(question.bare_network(), terminals=ends)
    order = best_order(network, effort=_EFFORT)
    return Schedule(replace(network, terminals=ends[-1:]), order), ends[:-1], ends[-1]


def _capacities(question: Question) -> list[Fraction | None]:
    """Each link's capacity; None where it is unlimited."""
    return [
        None
        if isinstance(value, numbers.Real | Decimal) and value == math.inf
        else _exact(value, what)
        for value, what in _stated(question, "capacity")
    ]


def _capped(amounts: list[int], capacities: list[Fraction | None], largest: int) -> list[int]:
    """The amounts, with the largest flow that is counted for each unlimited link."""
    return [largest if c is None else amount for amount, c in zip(amounts, capacities, strict=True)]


def _lengths(question: Question) -> list[Fraction]:
    return [_exact(value, what) for value, what in _stated(question, "length")]


def _stated(question: Question, key: str) -> Iterator[tuple[Any, str]]:
    """Each link's value, and what an error calls it."""
    for name, attributes in zip(question.components.names, question.link_attributes, strict=False):
        if attributes.get(key) is None:
            raise InputError(f'Link {quoted(name)} has no {key}. Give every link a "{key}".')
        yield attributes[key], f"The {key} of link {quoted(name)}"


def _exact(value: Any, what: str) -> Fraction:
    """A float stands for the decimal that it prints as, so that 0.1 + 0.2 is 0.3."""
    is_number = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and value >= 0):
        raise InputError(f"{what} is {value!r}. Give a finite number of 0 or more.")
    return Fraction(str(value))


def _in_units(values: list[Fraction], limit: Fraction) -> tuple[list[int], Fraction]:
    """The values as multiples of their greatest common unit, or of one near 2**-60 of `limit`."""
    scale = math.lcm(*(value.denominator for value in values))
    unit = Fraction(math.gcd(*(int(value * scale) for value in values)) or 1, scale)
    if limit > unit * _LARGEST:
        unit = Fraction(10) ** math.ceil(math.log10(limit / _LARGEST))
    return [round(value / unit) for value in values], unit
