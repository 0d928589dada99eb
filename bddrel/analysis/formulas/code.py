"""A formula as a function `reliability` in Python, C or MATLAB.

A long polynomial's integer coefficients cancel in floating point, and every digit is lost. Such a
polynomial is written in the Bernstein basis and evaluated by de Casteljau's rule, which only
averages.
"""

import json
import math
import textwrap
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy

from bddrel.analysis.formulas.infix import Syntax, infix_sum
from bddrel.analysis.formulas.polynomial import homogeneous
from bddrel.analysis.formulas.program import Program
from bddrel.errors import InputError

_HARMLESS = 1000  # a sum of coefficients that costs at most three digits
_TOLERABLE = 1_000_000
_TERMS_A_LINE = 8

_PYTHON = Syntax("*", "{}**{}", "({}/{})")
_C = Syntax("*", "pow({}, {})", None)
_MATLAB = Syntax(".*", "{}.^{}", None)


def python(program: Program) -> str:
    argument = program.letter or "p"

    def read(index: int) -> str:
        return program.letter or f"p[{program.names[index]!a}]"

    about = "a number" if program.letter else "a mapping from names to probabilities"
    head = f'def reliability({argument}):\n    """The reliability; `{argument}` is {about}."""\n'
    if weights := _bernstein(program):
        body = f"""\
_x = {read(0)}
_b = [
{_wrapped(weights)}
]
while len(_b) > 1:
    _b = [(1 - _x) * _lo + _x * _hi for _lo, _hi in zip(_b, _b[1:])]
return _b[0]"""
    else:
        lines = _assignments(program, read, lambda i: f"t{i + 1}", _PYTHON)
        body = "\n".join([*lines, f"return t{len(program.steps)}"])
    return head + textwrap.indent(body, "    ") + "\n"


def c(program: Program) -> str:
    def read(index: int) -> str:
        return program.letter or f"p[{index}]"

    head = "#include <math.h>\n\n"
    if program.letter:
        head += f"double reliability(double {program.letter})\n"
    else:
        names = "".join(f"    {_c_string(name)},\n" for name in program.names)
        head += "/* p[i] is the probability that the component with name i works. */\n"
        head += f"const char *const reliability_names[] = {{\n{names}    0\n}};\n\n"
        head += "double reliability(const double p[])\n"
    if weights := _bernstein(program):
        body = f"""\
double _b[] = {{
{_wrapped(weights)}
}};
for (int _n = {len(weights) - 1}; _n > 0; _n--)
    for (int _k = 0; _k < _n; _k++)
        _b[_k] = (1 - {read(0)}) * _b[_k] + {read(0)} * _b[_k + 1];
return _b[0];"""
    else:
        lines = _assignments(program, read, lambda i: f"_t[{i}]", _C)
        count = len(program.steps)
        body = ";\n".join([f"double _t[{count}]", *lines, f"return _t[{count - 1}];"])
    return head + "{\n" + textwrap.indent(body, "    ") + "\n}\n"


def matlab(program: Program) -> str:
    def read(index: int) -> str:
        return program.letter or f"p({index + 1})"

    head = f"function result = reliability({program.letter or 'p'})\n"
    if not program.letter:
        head += "".join(f"% {read(i)}: {json.dumps(n)}\n" for i, n in enumerate(program.names))
    if weights := _bernstein(program):
        body = f"""\
at = reshape({read(0)}, 1, []);
weights = repmat([
{_wrapped(weights, "; ")}
], 1, numel(at));
while size(weights, 1) > 1
    weights = (1 - at) .* weights(1:end-1, :) + at .* weights(2:end, :);
end
result = reshape(weights, size({read(0)}));"""
    else:
        lines = _assignments(program, read, lambda i: f"steps{{{i + 1}}}", _MATLAB)
        count = len(program.steps)
        body = ";\n".join([f"steps = cell(1, {count})", *lines, f"result = steps{{{count}}};"])
    return head + textwrap.indent(body, "    ") + "\nend\n"


def _assignments(
    program: Program, read: Callable[[int], str], step: Callable[[int], str], syntax: Syntax
) -> list[str]:
    """A statement for each step, or several for a long sum, which compilers would choke on."""
    spelling = program.spelling(read, step)
    lines = []
    for index, value in enumerate(program.steps):
        terms = sympy.Add.make_args(value)
        if sum(abs(float(term.as_coeff_Mul()[0])) for term in terms) > _TOLERABLE:
            raise InputError(
                "These coefficients would cancel in floating point. Export the nested form."
            )
        for start in range(0, len(terms), _TERMS_A_LINE):
            text = infix_sum(terms[start : start + _TERMS_A_LINE], spelling, syntax)
            lines.append(f"{step(index)} = {f'{step(index)} + ' if start else ''}{text}")
    return lines


def _bernstein(program: Program) -> list[float]:
    """The coefficients in the Bernstein basis, or nothing where the plain ones are harmless."""
    if program.univariate is None:
        return []
    exact = (sympy.Rational(c) for c in reversed(program.univariate.all_coeffs()))
    plain: list[Any] = [int(c) if c.is_Integer else Fraction(c.p, c.q) for c in exact]
    if sum(map(abs, plain)) <= _HARMLESS:
        return []
    counts = homogeneous(plain)
    for _ in range(4 * len(plain)):  # at the degree of the whole system, all lie in [0, 1]
        weights = [Fraction(n) / math.comb(len(counts) - 1, k) for k, n in enumerate(counts)]
        if max(map(abs, weights)) <= 2:
            break
        counts = [a + b for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return [float(weight) for weight in weights]


def _wrapped(numbers: list[float], joint: str = ", ") -> str:
    return textwrap.indent(textwrap.fill(joint.join(map(repr, numbers)), 88), "    ")


def _c_string(name: str) -> str:
    """UTF-8, with all that could end the string or start a trigraph written in octal."""
    safe = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in _utf8(name))
    return '"' + "".join(safe) + '"'


def _utf8(name: str) -> bytes:
    return name.encode(errors="surrogatepass")
