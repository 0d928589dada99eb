"""Linear and logical constraints over yes-or-no decisions, composed into one diagram."""

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from typing import Any, Self

from bddrel.design.amounts import in_steps, plain
from bddrel.design.constraints import solutions
from bddrel.design.constraints.rules import Rules, Terms, exact_weights
from bddrel.diagram.diagram import FALSE
from bddrel.errors import InputError, listed, unknown
from bddrel.model.chance import whole

Design = frozenset[Hashable]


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
        self._rules = Rules(None if variables is None else _several(variables))

    def __repr__(self) -> str:
        return f"<Constraints: {len(self._rules.stated)} over {len(self.variables)} variables>"

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """All the variables, in the diagram's order.

        Examples
        --------
        >>> Constraints().requires("pump", "power").variables
        ('pump', 'power')
        """
        return self._rules.variables

    def linear(self, terms: Terms, sense: str, bound: Any, *, name: str | None = None) -> Self:
        """Bound the sum of the weights of the variables that are taken.

        Parameters
        ----------
        terms : mapping
            A weight for each variable.
        sense : "<=", ">=" or "="
        bound : number
        name : str, optional
            What `conflict` calls this constraint.

        Returns
        -------
        Constraints
            This object.

        Examples
        --------
        >>> Constraints().linear({"a": 0.1, "b": 0.2}, "<=", 0.3).count()
        4
        """
        self._rules.state(terms, sense, bound, name)
        return self

    def requires(self, variable: Hashable, needed: Hashable, *, name: str | None = None) -> Self:
        """Let `variable` be taken only together with `needed`.

        Parameters
        ----------
        variable, needed : hashable
        name : str, optional
            What `conflict` calls this constraint.

        Returns
        -------
        Constraints
            This object.

        Examples
        --------
        >>> [sorted(design) for design in Constraints().requires("pump", "power")]
        [[], ['power'], ['power', 'pump']]
        """
        self._declare([variable, needed])
        terms = {variable: 0} if variable == needed else {variable: 1, needed: -1}
        return self.linear(terms, "<=", 0, name=name or f"{variable} requires {needed}")

    def excludes(self, variable: Hashable, other: Hashable, *, name: str | None = None) -> Self:
        """Never let both be taken.

        Parameters
        ----------
        variable, other : hashable
        name : str, optional
            What `conflict` calls this constraint.

        Returns
        -------
        Constraints
            This object.

        Examples
        --------
        >>> [sorted(design) for design in Constraints().excludes("reline", "replace")]
        [[], ['replace'], ['reline']]
        """
        self._declare([variable, other])
        terms = {variable: 2} if variable == other else {variable: 1, other: 1}
        return self.linear(terms, "<=", 1, name=name or f"{variable} excludes {other}")

    def at_most(self, k: int, variables: Iterable[Hashable], *, name: str | None = None) -> Self:
        """Let no more than `k` of the variables be taken.

        Parameters
        ----------
        k : int
        variables : iterable
        name : str, optional
            What `conflict` calls this constraint.

        Returns
        -------
        Constraints
            This object.

        Examples
        --------
        >>> Constraints().at_most(1, ["a", "b", "c"]).count()
        4
        """
        k, variables = whole(k, "k"), _several(variables)
        self._declare(variables)
        name = name or f"at most {k} of {listed(variables)}".replace('"', "")
        return self.linear(dict.fromkeys(variables, 1), "<=", k, name=name)

    def count(self) -> int:
        """The exact number of feasible designs, found without listing them.

        Returns
        -------
        int

        Examples
        --------
        >>> Constraints().at_most(3, range(100)).count()
        166751
        """
        return solutions.count(self._rules.diagram())

    def __iter__(self) -> Iterator[Design]:
        """The feasible designs, one at a time."""
        return map(self._design, solutions.each(self._rules.diagram()))

    def minimize(self, objective: Terms) -> tuple[Design, int | float]:
        """The feasible design with the least sum of weights.

        Parameters
        ----------
        objective : mapping
            A weight for each variable; 0 for any that is left out.

        Returns
        -------
        design : frozenset
        value : int or float

        Raises
        ------
        InputError
            If no design is feasible. It names a smallest conflict.

        Examples
        --------
        >>> Constraints().linear({"a": 1, "b": 1}, ">=", 1).minimize({"a": 5, "b": 3})
        (frozenset({'b'}), 3)
        """
        return self._best(objective, 1)

    def maximize(self, objective: Terms) -> tuple[Design, int | float]:
        """The feasible design with the greatest sum of weights.

        Parameters
        ----------
        objective : mapping
            A weight for each variable; 0 for any that is left out.

        Returns
        -------
        design : frozenset
        value : int or float

        Raises
        ------
        InputError
            If no design is feasible. It names a smallest conflict.

        Examples
        --------
        >>> Constraints().excludes("a", "b").maximize({"a": 5, "b": 3})
        (frozenset({'a'}), 5)
        """
        return self._best(objective, -1)

    def conflict(self) -> list[str]:
        """A smallest set of constraints that no design meets.

        Returns
        -------
        list of str
            Their names; empty if some design is feasible.

        Examples
        --------
        >>> model = Constraints().excludes("a", "b").requires("a", "c")
        >>> model.linear({"a": 1, "b": 1}, "=", 2, name="both").conflict()
        ['a excludes b', 'both']
        """
        return self._rules.conflict()

    def _best(self, objective: Terms, sign: int) -> tuple[Design, int | float]:
        numbers = self._rules.numbers
        weights = [Fraction(0)] * len(numbers)
        for variable, weight in exact_weights(objective).items():
            if variable not in numbers:
                raise unknown("variable", variable, numbers)
            weights[numbers[variable]] = weight
        if (diagram := self._rules.diagram()).root == FALSE:
            raise self._rules.refusal()
        taken = solutions.lightest(diagram, [sign * w for w in in_steps(weights)[0]])
        return self._design(taken), plain(sum((weights[i] for i in taken), Fraction(0)))

    def _declare(self, variables: Iterable[Hashable]) -> None:
        for variable in variables:
            self._rules.number(variable)

    def _design(self, numbers: Iterable[int]) -> Design:
        variables = self.variables
        return frozenset(variables[number] for number in numbers)


def rules_of(constraints: Constraints) -> Rules:
    """The inside of the user's constraints. This is the one way in."""
    return constraints._rules  # noqa: SLF001


def _several(variables: Iterable[Hashable]) -> list[Hashable]:
    if not isinstance(variables, Iterable):
        raise InputError(f"The variables are {variables!r}. Give a list of them.")
    return list(variables)
