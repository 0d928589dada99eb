"""A formula as numbered inputs and steps, so that no printer ever meets a user's name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import sympy

from bddrel.analysis.formulas.nested import Nested
from bddrel.errors import InputError

_PLACEHOLDER = re.compile(r"\b(input|step)x(\d+)x\b")


@dataclass(frozen=True)
class Program:
    """`steps` are in the symbols `inputs` and `results`; the last step is the value."""

    names: tuple[str, ...]  # of the inputs, with the numbers in them sorted as numbers
    inputs: tuple[sympy.Symbol, ...]
    results: tuple[sympy.Symbol, ...]
    steps: tuple[sympy.Expr, ...]
    univariate: sympy.Poly | None  # the formula itself, if it is flat and in one symbol

    @classmethod
    def of(cls, formula: Any) -> Self:
        if not isinstance(formula, sympy.Poly | sympy.Expr):
            raise InputError("Give the result of System.polynomial() or System.expression().")
        free = formula.gens if isinstance(formula, sympy.Poly) else formula.free_symbols
        symbols = sorted(free, key=_natural)
        flat = formula.as_expr()
        pairs = flat.steps if isinstance(flat, Nested) else [(sympy.Dummy(), flat)]
        inputs, results = _placeholders("input", len(symbols)), _placeholders("step", len(pairs))
        renamed = dict(zip([*symbols, *(name for name, _ in pairs)], inputs + results, strict=True))
        steps = tuple(value.xreplace(renamed) for _, value in pairs)
        for part in (part for step in steps for part in sympy.preorder_traversal(step)):
            power = part.is_Pow and part.exp.is_Integer and part.exp > 0
            if not (part.is_Symbol or part.is_Number or part.is_Add or part.is_Mul or power):
                raise InputError(f"Only polynomials can be exported, not {type(part).__name__}.")
        alone = len(symbols) == len(steps) == 1
        univariate = sympy.Poly(steps[0], inputs[0]) if alone else None
        return cls(tuple(symbol.name for symbol in symbols), inputs, results, steps, univariate)

    def spelling(
        self, an_input: Callable[[int], Any], a_step: Callable[[int], Any]
    ) -> dict[Any, Any]:
        """What to write for each symbol in the steps, given its number."""
        inputs = {symbol: an_input(index) for index, symbol in enumerate(self.inputs)}
        return inputs | {symbol: a_step(index) for index, symbol in enumerate(self.results)}

    @property
    def letter(self) -> str | None:
        """The name of the only input, if it is one plain letter such as p."""
        return (
            self.names[0] if len(self.names) == 1 and re.fullmatch("[a-z]", self.names[0]) else None
        )


def filled(text: str, input_text: Callable[[int], str], step_text: Callable[[int], str]) -> str:
    """Printed text with each placeholder spelt as the caller says."""
    return _PLACEHOLDER.sub(
        lambda match: (input_text if match[1] == "input" else step_text)(int(match[2])), text
    )


def _placeholders(kind: str, count: int) -> tuple[sympy.Symbol, ...]:
    return tuple(sympy.Symbol(f"{kind}x{index:07}x") for index in range(count))


def _natural(symbol: sympy.Symbol) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]{1,18})", symbol.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], symbol.name
