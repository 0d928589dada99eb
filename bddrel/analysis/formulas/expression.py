"""The reliability as a formula with a symbol for each component, or for each group of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from bddrel.analysis.compiled.structure import Structure
from bddrel.analysis.formulas.nested import Nested
from bddrel.diagram.diagram import TRUE, Diagram
from bddrel.errors import InputError, TooLargeError, quoted, unknown
from bddrel.model.chance import is_symbolic, probability
from bddrel.model.components import Components
from bddrel.runtime.progress import Progress

Terms = dict[int, Any]  # a coefficient by monomial; the exponents are the digits of the key

_FEW_TERMS, _LITTLE_WORK = 40, 50_000  # up to here, the expanded form is the easier to read
_MOST_TERMS, _MOST_WORK = 20_000, 3_000_000
_MOST_NODES = 300_000
_DEEPEST = 6  # brackets within one definition


def expression(
    structure: Structure,
    components: Components,
    form: str,
    groups: Mapping[str, Iterable[Any]] | None,
    fixed: Mapping[Any, Any] | None,
) -> sympy.Expr:
    if form not in ("auto", "nested", "expanded"):
        raise unknown("form", form, ("auto", "nested", "expanded"))
    diagram, values = structure.diagram, _values(components, groups or {}, fixed or {})
    if form != "nested":
        limits = (_FEW_TERMS, _LITTLE_WORK) if form == "auto" else (_MOST_TERMS, _MOST_WORK)
        if (expanded := _expanded(diagram, values, *limits)) is not None:
            return expanded
        if form == "expanded":
            raise TooLargeError(
                f"The expansion passes {_MOST_TERMS:,} terms, or {_MOST_WORK:,} on the way. "
                'Use the nested form (form="nested", --form nested).'
            )
    return _nested(diagram, values)


def _values(
    components: Components, groups: Mapping[str, Iterable[Any]], fixed: Mapping[Any, Any]
) -> list[sympy.Expr]:
    """The symbol or exact number that stands for each component."""
    given = [(key, _exact(value, key)) for key, value in fixed.items()]
    for name, members in groups.items():
        keys = [members] if isinstance(members, str) else members
        given += [(key, sympy.Symbol(str(name))) for key in keys]
    chosen: dict[int, sympy.Expr] = {}
    for key, value in given:
        for index in components.find(key):
            if chosen.setdefault(index, value) != value:
                raise InputError(f"Component {quoted(components.names[index])} is given twice.")
    for index, name in enumerate(components.names):
        if index not in chosen and name in map(str, groups):
            raise InputError(f"The group {quoted(name)} has the name of a component outside it.")
    return [chosen.get(index, sympy.Symbol(name)) for index, name in enumerate(components.names)]


def _exact(value: Any, key: Any) -> sympy.Rational:
    """A float stands for the decimal that it prints as."""
    number = probability(value, f"The fixed value of {quoted(key)}")
    if np.ndim(number) or is_symbolic(number):
        raise InputError(f"The fixed value of {quoted(key)} must be one number.")
    return sympy.Rational(*Fraction(str(number)).as_integer_ratio())


def _expanded(
    diagram: Diagram, values: list[sympy.Expr], most_terms: int, most_work: int
) -> sympy.Expr | None:
    """The sum of monomials, or None as soon as it proves too large."""
    if len(diagram) > most_work // 4:
        return None
    uses = Counter(value for value in values if value.is_Symbol)
    units, unit = {}, 1
    for symbol, count in uses.items():
        units[symbol], unit = unit, unit * (count + 1)
    found: list[Terms] = [{}, {0: 1}]
    for level in reversed(range(len(diagram.order))):
        value, nodes = values[diagram.order[level]], diagram.nodes(level)
        shift, factor = (units[value], 1) if value.is_Symbol else (0, Fraction(value.p, value.q))
        for low, high in zip(diagram.low[nodes], diagram.high[nodes], strict=True):
            terms = dict(found[low])
            for child, weight in ((high, factor), (low, -factor)):
                for monomial, coefficient in found[child].items():
                    terms[monomial + shift] = terms.get(monomial + shift, 0) + weight * coefficient
            found.append({monomial: c for monomial, c in terms.items() if c})
            most_work -= len(terms) * (1 if value.is_Symbol else 5)
            if most_work < 0 or len(found[-1]) > 4 * most_terms:
                return None
    if len(found[diagram.root]) > most_terms:
        return None
    return sympy.Add(
        *(
            sympy.Mul(
                sympy.Rational(*coefficient.as_integer_ratio()),
                *(x**k for x, n in uses.items() if (k := monomial // units[x] % (n + 1))),
            )
            for monomial, coefficient in found[diagram.root].items()
        )
    )


def _nested(diagram: Diagram, values: list[sympy.Expr]) -> sympy.Expr:
    """One term a node. A node gets a name where it is used twice, or would nest too deep."""
    if len(diagram) > _MOST_NODES:
        raise TooLargeError(
            f"The formula would have {len(diagram):,} terms; the limit is {_MOST_NODES:,}. "
            "Use polynomial(), or evaluate the system itself."
        )
    uses = np.bincount(np.append(diagram.low, diagram.high), minlength=len(diagram))
    found, depths = [sympy.S.Zero, sympy.S.One], [0, 0]
    names: list[sympy.Symbol] = []
    definitions: list[sympy.Expr] = []
    with Progress("Writing the formula", len(diagram)) as progress:
        for node in range(2, len(diagram)):
            x = values[diagram.order[diagram.levels[node]]]
            low, high = diagram.low[node], diagram.high[node]
            term, depth = _mix(x, found[high], found[low]), max(depths[low], depths[high]) + 1
            if not term.is_Atom and (uses[node] > 1 or depth >= _DEEPEST) and node != diagram.root:
                names.append(sympy.Dummy(f"t{len(names) + 1}"))
                definitions.append(term)
                term, depth = names[-1], 0
            found.append(term)
            depths.append(depth)
            progress.advance()
    if diagram.root <= TRUE:
        return found[diagram.root]
    return Nested([*names, sympy.Dummy("R")], [*definitions, found[diagram.root]])


def _mix(x: sympy.Expr, high: sympy.Expr, low: sympy.Expr) -> sympy.Expr:
    return x * high + (1 - x) * low
