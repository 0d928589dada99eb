"""Linear and logical constraints over yes-or-no decisions, composed into one diagram."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

from bddrel.design.amounts import exact, in_steps, plain
from bddrel.design.constraints import solutions
from bddrel.design.constraints.conjunction import conjunction, smallest_conflict
from bddrel.design.constraints.linear import Linear
from bddrel.diagram import backend
from bddrel.diagram.backend import Function, Manager
from bddrel.diagram.diagram import FALSE, Diagram
from bddrel.errors import InputError, listed, quoted, unknown
from bddrel.model.chance import whole

Terms = Mapping[Any, Any]  # a weight for each variable
Design = frozenset[Hashable]

_SENSES = ("<=", ">=", "=", "==")
_TERMS_IN_A_NAME = 6


class Constraints:
    """The designs that meet some constraints. A design is the set of the variables it takes.

    Each constraint becomes a binary decision diagram, and their conjunction is the feasible set.
    Weights are exact as they are written, so 0.1 + 0.2 <= 0.3 holds. The methods that add a
    constraint change this object and return it; their `name` is what `conflict` reports.

    Parameters
    ----------
    variables : iterable, optional
        All the variables, in the diagram's order; any other is then an error. By default, each
        variable is declared where it first appears.

    Examples
    --------
    >>> model = Constraints().linear({"a": 2, "b": 3, "c": 5, "d": 5}, ">=", 7)
    >>> model.at_most(2, ["a", "b", "c", "d"]).count()
    5
    >>> design, value = model.maximize({"a": 2, "b": 3, "c": 4, "d": 6})
    >>> sorted(design), value
    (['c', 'd'], 10)
    >>> model.linear({"c": 1, "d": 1}, "=", 0, name="neither c nor d").conflict()
    ['2 a + 3 b + 5 c + 5 d >= 7', 'neither c nor d']
    """

    def __init__(self, variables: Iterable[Hashable] | None = None) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._stated: list[Linear] = []
        self._definitions: list[Linear] = []  # these hold, but are never blamed for a conflict
        self._compiled: Diagram | None = None
        self._closed = False
        for variable in () if variables is None else _several(variables):
            self._number(variable)
        self._closed = variables is not None

    def __repr__(self) -> str:
        return f"<Constraints: {len(self._stated)} over {len(self._numbers)} variables>"

    @property
    def variables(self) -> tuple[Hashable, ...]:
        return tuple(self._numbers)

    def linear(self, terms: Terms, sense: str, bound: Any, *, name: str | None = None) -> Self:
        """The sum of the weights of the variables taken is "<=", ">=" or "=" `bound`."""
        self._stated.append(self._linear(terms, sense, bound, name))
        return self

    def requires(self, variable: Hashable, needed: Hashable, *, name: str | None = None) -> Self:
        """`variable` may be taken only together with `needed`."""
        self._number(variable), self._number(needed)
        terms = {variable: 0} if variable == needed else {variable: 1, needed: -1}
        return self.linear(terms, "<=", 0, name=name or f"{variable} requires {needed}")

    def excludes(self, variable: Hashable, other: Hashable, *, name: str | None = None) -> Self:
        """The two are never both taken."""
        self._number(variable), self._number(other)
        terms = {variable: 2} if variable == other else {variable: 1, other: 1}
        return self.linear(terms, "<=", 1, name=name or f"{variable} excludes {other}")

    def at_most(self, k: int, variables: Iterable[Hashable], *, name: str | None = None) -> Self:
        """No more than `k` of the variables are taken."""
        k, variables = whole(k, "k"), _several(variables)
        for variable in variables:
            self._number(variable)
        name = name or f"at most {k} of {listed(variables)}".replace('"', "")
        return self.linear(dict.fromkeys(variables, 1), "<=", k, name=name)

    def count(self) -> int:
        """The exact number of feasible designs."""
        return solutions.count(self._diagram())

    def __iter__(self) -> Iterator[Design]:
        """The feasible designs, one at a time."""
        return map(self._design, solutions.each(self._diagram()))

    def minimize(self, objective: Terms) -> tuple[Design, int | float]:
        """The feasible design with the least sum of weights, and that sum."""
        return self._best(objective, 1)

    def maximize(self, objective: Terms) -> tuple[Design, int | float]:
        """The feasible design with the greatest sum of weights, and that sum."""
        return self._best(objective, -1)

    def conflict(self) -> list[str]:
        """The names of a smallest set of constraints that no design meets; empty if feasible."""
        if self._diagram().root != FALSE:
            return []
        manager, given, stated = self._functions()
        return [self._stated[index].name for index in smallest_conflict(manager, given, stated)]

    def _best(self, objective: Terms, sign: int) -> tuple[Design, int | float]:
        weights = [Fraction(0)] * len(self._numbers)
        for variable, weight in _weights(objective).items():
            if variable not in self._numbers:
                raise unknown("variable", variable, self._numbers)
            weights[self._numbers[variable]] = weight
        if self._diagram().root == FALSE:
            raise self._refusal()
        taken = solutions.lightest(self._diagram(), [sign * w for w in in_steps(weights)[0]])
        return self._design(taken), plain(sum((weights[i] for i in taken), Fraction(0)))

    def _design(self, numbers: Iterable[int]) -> Design:
        variables = self.variables
        return frozenset(variables[number] for number in numbers)

    def _number(self, variable: Hashable) -> int:
        if not isinstance(variable, Hashable):
            raise InputError(f"A variable is {variable!r}. Give a name or a tuple.")
        if variable not in self._numbers:
            if self._closed:
                raise unknown("variable", variable, self._numbers)
            self._numbers[variable], self._compiled = len(self._numbers), None
        return self._numbers[variable]

    def _linear(self, terms: Terms, sense: str, bound: Any, name: str | None) -> Linear:
        if sense not in _SENSES:
            raise InputError(f'The sense is {quoted(sense)}. Give "<=", ">=" or "=".')
        weights, limit = _weights(terms), exact(bound, "The bound")
        self._compiled = None
        return Linear(
            name or f"{_written(weights)} {sense} {plain(limit)}",
            {self._number(variable): weight for variable, weight in weights.items()},
            None if sense == "<=" else limit,
            None if sense == ">=" else limit,
        )

    def _define(self, terms: Terms, sense: str, bound: int) -> None:
        self._definitions.append(self._linear(terms, sense, bound, None))

    def _reordered(self, variables: Iterable[Hashable]) -> "Constraints":
        """A copy over these variables, which include the present ones."""
        other, old = Constraints(variables), self.variables
        for stated in self._stated:
            terms = {other._number(old[number]): w for number, w in stated.terms.items()}
            other._stated.append(replace(stated, terms=terms))
        return other

    def _functions(self) -> tuple[Manager, list[Function], list[list[Function]]]:
        manager = backend.new_manager(backend.variable_names(len(self._numbers)))
        given = [side for definition in self._definitions for side in definition.sides(manager)]
        return manager, given, [stated.sides(manager) for stated in self._stated]

    def _diagram(self) -> Diagram:
        if self._compiled is None:
            manager, given, stated = self._functions()
            root = conjunction(manager, [*given, *(side for sides in stated for side in sides)])
            self._compiled = backend.from_dd(manager, root, backend.declared(manager))
        return self._compiled

    def _refusal(self) -> InputError:
        names = self.conflict()
        fault = "these constraints together" if len(names) > 1 else "this constraint"
        return InputError(f"No design meets {fault}: {'; '.join(names)}. Relax or drop one.")


def _several(variables: Iterable[Hashable]) -> list[Hashable]:
    if not isinstance(variables, Iterable):
        raise InputError(f"The variables are {variables!r}. Give a list of them.")
    return list(variables)


def _weights(terms: Terms) -> dict[Hashable, Fraction]:
    if not hasattr(terms, "items"):
        raise InputError('Give the weights as a mapping, such as {"a": 2, "b": 3}.')
    return {key: exact(weight, f"The weight of {quoted(key)}") for key, weight in terms.items()}


def _written(weights: Mapping[Hashable, Fraction]) -> str:
    terms = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{plain(abs(weight))} '}{name}"
        for name, weight in weights.items()
    ]
    more = " + ..." if len(terms) > _TERMS_IN_A_NAME else ""
    return " ".join(terms[:_TERMS_IN_A_NAME]).removeprefix("+ ") + more or "0"
