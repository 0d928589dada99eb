"""The terms of a sum that gives the reliability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from bddrel.classic.problem import Problem, bits
from bddrel.classic.result import Listing, Result, workings_table
from bddrel.model.chance import Number
from bddrel.model.decimals import long_decimals


@dataclass(frozen=True, repr=False)
class Term:
    """`coefficient` times the `probability` that all of `up` work, and no group in `down` does.

    A group works when all its members do. It prints as `a b ~c ~(d e)`.
    """

    coefficient: int
    up: tuple[str, ...]
    down: tuple[tuple[str, ...], ...]
    probability: Number

    def __repr__(self) -> str:
        groups = (f"~({' '.join(g)})" if len(g) > 1 else f"~{g[0]}" for g in self.down)
        times = {1: "", -1: "-"}.get(self.coefficient, f"{self.coefficient} * ")
        return times + (" ".join([*self.up, *groups]) or "1")


@dataclass(frozen=True, repr=False)
class Sum(Result):
    """The reliability is the sum of `terms`, which were made from the minimal `paths`."""

    terms: Sequence[Term]
    paths: Sequence[tuple[str, ...]]

    unit = "terms"

    def _workings_table(self) -> str:
        rows = ((repr(term), term.probability) for term in self.terms)
        return workings_table(["term", "probability"], rows, len(self.terms))


class Product(NamedTuple):
    """A term with its components as bit masks."""

    up: int
    down: tuple[int, ...] = ()
    coefficient: int = 1


class Products:
    """Finds the probabilities of products, and spells them out."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._group_fails = cache(lambda group: 1 - self._all_work(group))

    def probability(self, product: Product) -> Number:
        return math.prod(map(self._group_fails, product.down), start=self._all_work(product.up))

    def term(self, product: Product) -> Term:
        names, shown = self._problem.names, self._problem.numbers.shown
        with long_decimals():
            probability = shown(self.probability(product))
        down = tuple(map(names, product.down))
        return Term(product.coefficient, names(product.up), down, probability)

    def total(self, products: Sequence[Product], paths: Sequence[int]) -> Sum:
        problem, works = self._problem, self._problem.numbers.zero
        for product in products:
            problem.limits.check_time()
            works += product.coefficient * self.probability(product)
        terms = Listing(products, self.term)
        return Sum(*problem.answer(works), len(terms), terms, Listing(paths, problem.names))

    def _all_work(self, components: int) -> Number:
        chances = self._problem.chances
        return math.prod((chances[c].p for c in bits(components)), start=self._problem.numbers.one)
