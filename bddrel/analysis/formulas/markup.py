"""A formula as LaTeX, MathML or JSON."""

import json
import re
from html import escape
from typing import Any

import sympy
from sympy.printing.mathml import MathMLPresentationPrinter

from bddrel.analysis.formulas.infix import Syntax, infix_sum
from bddrel.analysis.formulas.program import Program, filled

_TEXT = Syntax("*", "{}^{}", "({}/{})")
_LATEX = {
    **{character: "\\" + character for character in "_%&#${} "},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
}


def latex(program: Program) -> str:
    """For math mode, with amsmath."""

    def name(index: int) -> str:
        text = "".join(_LATEX.get(c, c) for c in _visible(program.names[index]))
        return program.letter or r"p_{\text{" + re.sub("-(?=-)", "-{}", text) + "}}"

    lines = [filled(sympy.latex(step), name, lambda i: f"t_{{{i + 1}}}") for step in program.steps]
    if len(lines) == 1:
        return lines[0] + "\n"
    rows = [f"t_{{{i}}} &= {line} \\\\\n" for i, line in enumerate(lines[:-1], 1)]
    return "\\begin{aligned}\n" + "".join(rows) + f"R &= {lines[-1]}\n\\end{{aligned}}\n"


def mathml(program: Program) -> str:
    def name(index: int) -> str:
        if program.letter:
            return f"<mi>{program.letter}</mi>"
        return f"<msub><mi>p</mi><mtext>{escape(_visible(program.names[index]))}</mtext></msub>"

    def step(index: int) -> str:
        last = index == len(program.steps) - 1
        return "<mi>R</mi>" if last else f"<msub><mi>t</mi><mn>{index + 1}</mn></msub>"

    lines = []
    for value in program.steps:
        text = MathMLPresentationPrinter().doprint(value).replace("&InvisibleTimes;", "&#x2062;")
        lines.append(filled(re.sub(r"<mi>(\w+x\d+x)</mi>", r" \1 ", text), name, step))
    rows = (f"<mtr><mtd>{step(i)}<mo>=</mo>{line}</mtd></mtr>\n" for i, line in enumerate(lines))
    body = lines[0] if len(lines) == 1 else f'<mtable columnalign="left">\n{"".join(rows)}</mtable>'
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>\n'


def plain_text(program: Program) -> str:
    def name(index: int) -> str:
        return program.letter or f"p[{_visible(program.names[index])}]"

    spelling = program.spelling(name, lambda i: f"t{i + 1}")
    lines = [infix_sum(sympy.Add.make_args(step), spelling, _TEXT) for step in program.steps]
    return (
        "".join(f"t{i} = {line}\n" for i, line in enumerate(lines[:-1], 1)) + f"R = {lines[-1]}\n"
    )


def as_json(program: Program) -> str:
    leaves = program.spelling(lambda i: {"symbol": program.names[i]}, lambda i: {"step": i})

    def tree(part: sympy.Expr) -> Any:
        if part.is_Symbol:
            return leaves[part]
        if part.is_Rational:
            return int(part) if part.is_Integer else {"fraction": [int(part.p), int(part.q)]}
        if part.is_Number:
            return float(part)
        operation = "add" if part.is_Add else "multiply" if part.is_Mul else "power"
        return {operation: [tree(argument) for argument in part.args]}

    document = {"symbols": program.names, "steps": [tree(step) for step in program.steps]}
    if program.univariate is not None:
        document["coefficients"] = [tree(c) for c in reversed(program.univariate.all_coeffs())]
    return json.dumps(document) + "\n"


def _visible(name: str) -> str:
    """Characters that no page can show are spelt out."""
    return "".join(c if c.isprintable() else f"[U+{ord(c):04X}]" for c in name)
