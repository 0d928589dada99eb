"""The first terms of the unreliability, from the states in which few components have failed."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import networkx as nx
import numpy as np
import sympy

from bddrel.analysis.compiled.system import Subsystem, compiled_of
from bddrel.analysis.formulas.expansion import complement, dense_terms
from bddrel.analysis.life import holds_symbols
from bddrel.circuit.coefficients import failure_series
from bddrel.compilers.tree.compile import TreeCompiler
from bddrel.compilers.tree.problem import Problem
from bddrel.errors import InputError, TooLargeError, quoted
from bddrel.model.blocks import Block
from bddrel.model.chance import Chance, is_symbolic, whole
from bddrel.model.components import Components, Values, is_mapping
from bddrel.model.exact import as_formula
from bddrel.model.network import Network
from bddrel.model.polynomials import Assignment, Variable
from bddrel.model.question import Nodes, pose
from bddrel.runtime.memory import MaxMemory, MemoryLimit

_DECADES = 280  # that the guide's probabilities may span, within the range of a float
_RARE = 12  # decades: a guide so small that no count of states makes up for one more failure
_MOST_TERMS = 1e9  # forecast for the circuit


def leading_terms(
    G: nx.Graph | Subsystem | Block,
    terminals: Nodes = None,
    *,
    degree: int = 3,
    sources: Nodes = None,
    q: Values = None,
    node_q: Values = None,
    max_memory: MaxMemory = None,
) -> sympy.Expr:
    """The unreliability as an exact series in q, where every component fails with q.

    The first term counts the smallest cuts. On a network, only the states with at most `degree`
    failures are visited, so this reaches networks whose whole polynomial is out of reach.

    Parameters
    ----------
    G : networkx graph, System or block
        Nodes that have a value and shared risks are components, as in `System.polynomial`.
        Numbers among the values play no part. A system's series is cut from its polynomial.
    terminals, sources, max_memory
        See `bddrel.reliability`.
    degree : int
        The highest power to give.
    q, node_q : sympy expression or mapping, optional
        Multiples of one symbol, such as `q` and `q / 10`, in place of the plain q. The graph's
        own attributes may hold such multiples too. `node_q` lets the nodes fail.

    Returns
    -------
    sympy expression
        A sum that ends in `O(q**(degree + 1))`. `.removeO()` gives the polynomial.

    Raises
    ------
    TooLargeError
        If the lower degrees show that this one is out of reach.

    Examples
    --------
    >>> leading_terms(nx.grid_2d_graph(4, 4), degree=3)
    4*q**2 + 16*q**3 + O(q**4)
    """
    degree = whole(degree, "degree")
    for given in (q, node_q):
        values = [value for _, value in given.items()] if is_mapping(given) else [given]
        if not all(x is None or is_symbolic(x) for x in values):
            raise InputError("A series takes q and node_q as multiples of a symbol, not numbers.")
    if isinstance(G, Subsystem | Block):
        if terminals is not None or sources is not None:
            raise InputError("A system's question is fixed. Give no terminals and no sources.")
        system = compiled_of(G)
        x, multiples = _multiples(system.components.with_values(q=q, node_q=node_q))
        coefficients = _from_polynomial(system.structure, multiples, degree)
    else:
        question = pose(G, terminals, sources=sources, q=q, node_q=node_q)
        x, multiples = _multiples(question.components)
        coefficients = _on_tree(question.network, multiples, degree, MemoryLimit(max_memory))
    terms = (as_formula(coefficient) * x**k for k, coefficient in enumerate(coefficients))
    return sympy.Add(*terms, sympy.Order(x ** (degree + 1)))


def _multiples(components: Components) -> tuple[sympy.Symbol, list[Fraction]]:
    """The series' variable, and each component's q over it."""
    symbols, found = set(), {}
    for name, model in zip(components.names, components.models, strict=True):
        if id(model) in found:
            continue
        found[id(model)] = Fraction(1)
        if holds_symbols(model):
            fails = as_formula(model.q) if isinstance(model, Chance) else sympy.S.One
            multiple, symbol = fails.as_coeff_Mul()
            symbols.add(symbol)
            if not (symbol.is_Symbol and multiple > 0) or len(symbols) > 1:
                raise InputError(
                    "A series needs each q as a multiple of one symbol, and that of "
                    f"{quoted(name)} is not. System.unreliability() takes any formulas."
                )
            found[id(model)] = Fraction(multiple.p, multiple.q)
    return next(iter(symbols), sympy.Symbol("q")), [found[id(m)] for m in components.models]


def _from_polynomial(structure: Any, multiples: Sequence[Fraction], degree: int) -> list[Any]:
    distinct = list(dict.fromkeys(multiples))
    assignment = Assignment([Variable(distinct.index(multiple), True) for multiple in multiples])
    coefficients = [0] * (min(degree, len(multiples)) + 1)
    for powers, c in complement(dense_terms(structure, assignment), len(distinct)).items():
        if sum(powers) <= degree:
            coefficients[sum(powers)] += c * math.prod(map(pow, distinct, powers))
    return coefficients


def _on_tree(
    network: Network, multiples: Sequence[Fraction], degree: int, limit: MemoryLimit
) -> list[Fraction]:
    """Under a guide in which each failure costs many decades, a floor drops by failures alone.

    The degrees are compiled in turn, since the growth from one to the next forecasts the last.
    """
    count = len(multiples)
    degree, compiler = min(degree, count), TreeCompiler(Problem.connectivity(network, count))
    sizes: list[int] = []
    for failures in range(min(degree, 1), degree + 1):
        decades = min(_RARE, _DECADES / (failures + 1))
        guide = np.full(count, 10.0**-decades)
        floor = 0.5 * 10.0 ** (-decades * failures) * (1 - 10.0**-decades) ** count
        try:
            if len(sizes) > 1 and sizes[-1] ** 2 / sizes[-2] > _MOST_TERMS:
                raise TooLargeError
            circuit = compiler.compile(1 - guide, guide, floor, limit)
        except TooLargeError:
            advice = f"Degree {failures - 1} is within reach." if sizes else "Use estimate()."
            raise TooLargeError(
                f"The series of this network is out of reach at degree {failures}. {advice}"
            ) from None
        if circuit.exact:
            break
        sizes.append(max(len(circuit), 1))
    scale = math.lcm(*(multiple.denominator for multiple in multiples))
    series = failure_series(circuit, [int(multiple * scale) for multiple in multiples], degree)
    return [Fraction(coefficient, scale**k) for k, coefficient in enumerate(series)]
